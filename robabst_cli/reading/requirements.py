"""Reading `specification` and `cost`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from robabst_cli.errors import InputError
from robabst_cli.language.deadlines import deadlines_of
from robabst_cli.language.expression import Expr
from robabst_cli.language.expression_parser import parse_constant, parse_expression
from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_parser import Arithmetic, parse_formula
from robabst_cli.language.regions import Region
from robabst_cli.language.text import quoted
from robabst_cli.problem.model import State
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.region_reader import read_region
from robabst_cli.reading.tree import Node


def read_specification(
    root: Entry, states: Sequence[State], named: Mapping[str, Region]
) -> tuple[Formula, dict[str, Region]]:
    """The formula, and a region for each comparison in it."""
    entry, compared = root["specification"], {}

    def part(kind: str, text: str) -> Entry:
        return replace(entry, node=Node(text, entry.node.place), key=f"the {kind} {quoted(text)}")

    def comparison(name: str) -> None:
        compared[name] = read_region(part("comparison", name[1:-1]), states)

    arithmetic = Arithmetic(
        comparison,
        lambda text: part("time", text).parsed(parse_constant, "one number"),
        root.scope.kinds,
    )
    text = entry.text('one formula, in quotes if it begins with ! or [], as in "[] safe"')
    formula = parse_formula(text, named, entry.node.place, bool(root["update"]), arithmetic)
    try:
        deadlines_of(formula)
    except InputError as error:
        raise type(error)(f"{entry.node.place}: the formula {error}") from None
    return formula, compared


def read_cost(root: Entry) -> Expr | None:
    entry = root["cost"]
    if not entry:
        return None
    cost = entry.parsed(parse_expression, "an expression in the states and inputs")
    try:
        root.scope.forbid(cost, ("state", "signal", "input"), "A cost is in states and inputs.")
    except InputError as error:
        raise entry.error(str(error)) from None
    return cost
