"""From a file, or from Python data, to a checked `Problem`."""

import contextlib
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from robabst_cli.errors import InputError, LimitError, suggestion
from robabst_cli.language.constants import unproved_value, value_of
from robabst_cli.language.expression import Expr
from robabst_cli.language.formula_parser import is_comparison
from robabst_cli.language.limits import MAX_FILE_BYTES
from robabst_cli.language.scope import Scope
from robabst_cli.language.text import decode
from robabst_cli.language.ties import Ties
from robabst_cli.problem.model import Problem
from robabst_cli.reading import keys
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.names import define_names, warn_of_unused_overrides
from robabst_cli.reading.overrides import apply_overrides, state_of_equation
from robabst_cli.reading.plant import (
    read_disturbances,
    read_equations,
    read_inputs,
    read_states,
    read_units,
)
from robabst_cli.reading.precision import in_floats, warn_of_shared_borders
from robabst_cli.reading.region_reader import read_initial, read_input_constraints, read_regions
from robabst_cli.reading.requirements import read_cost, read_specification
from robabst_cli.reading.sensing import read_remembered, with_estimates, with_rests
from robabst_cli.reading.settings import read_settings
from robabst_cli.reading.shield import checked_shield
from robabst_cli.reading.symbolic import with_equations
from robabst_cli.reading.tree import Node, tree_of
from robabst_cli.reading.yaml_reader import read_yaml

_NUMBERS = ("states", "inputs", "disturbances", "period", "delay", "margins")


@dataclass(frozen=True)
class Document:
    """A problem file after overrides, read but not yet checked."""

    data: dict[str, Any]  # nested dicts and lists of text, with None for a blank
    places: Mapping[str, str]  # dotted key -> "file:line" or "--set KEY"
    text: str  # the file, decoded, without the overrides
    name: str  # the file's stem
    source: str  # the file's name, for messages


def load_problem(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Problem:
    """The problem in a YAML file, changed by overrides of the form `dotted.key=YAML value`."""
    _, tree = _read(path, overrides)
    return _checked(tree, Path(path).stem, os.fspath(path))


def read_document(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Document:
    """A file's data, which need not be a whole problem."""
    text, tree = _read(path, overrides)
    return Document(tree.data(), tree.places(), text, Path(path).stem, os.fspath(path))


def problem_from_document(
    data: Mapping[str, Any], name: str = "problem", source: str = "problem"
) -> Problem:
    """The problem that `data` describes. It is laid out as a file is, and may hold numbers.

    It may also hold SymPy expressions, and `dynamics` may be a vector of them or a `StateSpace`.
    """
    data = with_equations(data, source) if isinstance(data, Mapping) else data
    return _checked(tree_of(data, source, {}), name, source)


def stored_problem(
    data: Mapping[str, Any], name: str, source: str, version: int, fits: Callable[[Problem], bool]
) -> Problem:
    """The problem that a store or a controller holds. What version 1 accepted is not refused.

    It is read by today's rules, so that `verify` finds a controller made for a misreading. Only if
    they refuse a constant, or give a grid that the file no longer `fits`, is it read as before.
    """
    tree = tree_of(data, source, {})
    today = None
    with contextlib.suppress(InputError):
        today = _checked(tree, name, source, stored=True)
    if today is not None and version > 1 and fits(today):
        return today
    before = _checked(tree, name, source, stored=True, evaluate=unproved_value)
    if today is not None and all(getattr(today, key) == getattr(before, key) for key in _NUMBERS):
        return today
    problem = today if today is not None and fits(today) else before
    warning = (
        f"{source}: its problem has a constant that cancels, which may have been misread when the "
        "file was made. Make it anew from the problem file."
    )
    return replace(problem, warnings=(*problem.warnings, warning))


def with_overrides(problem: Problem, overrides: Sequence[str]) -> Problem:
    """`problem` as if it had been loaded with these further overrides."""
    tree = tree_of(problem.document, problem.source, problem.places)
    return _checked(apply_overrides(tree, overrides), problem.name, problem.source)


def with_formula(problem: Problem, formula: str, place: str = "--spec") -> Problem:
    """The same problem with another specification."""
    document = {**problem.document, "specification": formula}
    places = {**problem.places, "specification": place}
    root = Entry(tree_of(document, problem.source, places), "", Scope(), [])
    with contextlib.suppress(InputError):  # an old store's constants matter only if they are used
        define_names(root)
    regions = {name: each for name, each in problem.regions.items() if not is_comparison(name)}
    specification, compared = read_specification(root, problem.states, regions)
    ties = Ties({each.name: each.values for each in problem.states if each.values})
    regions |= {name: ties.in_region(region) for name, region in compared.items()}
    changed = replace(
        problem, specification=specification, regions=regions, document=document, places=places
    )
    return checked_shield(changed)


def without_grid(path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> list[str]:
    """The overrides, and then those that drop the states' steps and radii: `--auto`."""
    states = dict(_read(path, overrides)[1].children()).get("states")
    given = [
        f"states.{name}.{key}="
        for name, state in (states.children() if states else ())
        for key, _ in state.children()
        if key in ("step", "radius")
    ]
    return [*overrides, *given]


def _read(path: str | os.PathLike[str], overrides: Sequence[str]) -> tuple[str, Node]:
    source = os.fspath(path)
    text = decode(_contents(source), source)
    tree = read_yaml(text, lambda line: f"{source}:{line}")
    if not isinstance(tree.value, dict):
        found = "is empty" if tree.value is None else "is not a mapping of 'key: value' lines"
        raise InputError(
            f"{tree.place}: the file {found}. A problem has 'states', 'dynamics', 'period' and "
            "'specification'; 'robabst example pendulum' prints one."
        )
    return text, apply_overrides(tree, overrides)


def _contents(source: str) -> bytes:
    try:
        with open(source, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        nearby = [str(each) for each in Path(source).parent.glob("*.y*ml")]
        advice = suggestion(source, nearby) or " Check the path."
        raise InputError(f"{source}: there is no such file.{advice}") from None
    except OSError as error:
        raise InputError(
            f"{source}: cannot be read ({error.strerror}). Give the path of a YAML file."
        ) from None
    if data.startswith(b"\x89HDF"):
        raise InputError(
            f"{source}: this is an HDF5 file, such as a store or a controller. "
            "Give the problem's YAML file."
        )
    if len(data) > MAX_FILE_BYTES:
        raise LimitError(
            f"{source}: the file is larger than the limit of {MAX_FILE_BYTES:,} bytes. "
            "Check that it is the problem's YAML file."
        )
    return data


def _checked(
    tree: Node,
    name: str,
    source: str,
    stored: bool = False,
    evaluate: Callable[[Expr], Fraction] = value_of,
) -> Problem:
    root = Entry(tree, "", Scope(evaluate), [])
    root.check_keys(keys.PROBLEM, "{states: ..., dynamics: ..., period: ..., specification: ...}")
    define_names(root)
    states = read_states(root)
    inputs = read_inputs(root)
    precision: Any = root["precision"].choice(keys.PROBLEM["precision"].choices)
    if precision == "single":
        states, inputs = in_floats(root["precision"], states, inputs, root["period"].positive())
    disturbances = read_disturbances(root)
    # Moving a tie is exact only at grid values, and a shield passes those between them too.
    finite = {each.name: each.values for each in inputs if not each.passable}
    finite |= {each.name: each.values for each in states if each.values}
    ties = Ties(finite)
    dynamics = tuple(ties.moved(read_equations(root, states, finite)))
    settings = read_settings(root, states)
    named = read_regions(root, states, stored)
    specification, compared = read_specification(root, states, named)
    regions = {name: ties.in_region(region) for name, region in (named | compared).items()}
    initial = read_initial(root, states, named, stored)
    initial = initial and ties.in_region(initial, boxes=False)
    cost, constraints = read_cost(root), read_input_constraints(root)
    # A hand grid would grow by the number of inputs; an automatic one splits only where it gains.
    free = settings["automatic"] and settings["margins"] == "tracked"
    delayed = settings["delay"] > (0 if free else settings["period"])
    remembered = read_remembered(root, states, inputs, delayed and settings["margins"] != "none")
    warn_of_shared_borders(root["precision"], states, regions)
    warn_of_unused_overrides(root)
    problem = Problem(
        name=name,
        document=tree.data(),
        states=with_rests(with_estimates(root, states, initial), settings),
        inputs=inputs,
        disturbances=disturbances,
        dynamics=dynamics,
        regions=regions,
        specification=specification,
        initial=initial,
        cost=cost and ties.moved([cost])[0],
        input_constraints=constraints and ties.in_region(constraints),
        remembered=remembered,
        warnings=tuple(root.warnings),
        source=source,
        places=_places(tree),
        precision=precision,
        units=read_units(root),
        shield=root["shield"].flag(),
        **settings,
    )
    return checked_shield(problem)


def _places(tree: Node) -> dict[str, str]:
    """Every dotted key's place. An equation written as `x'` is found under `x` too."""
    places = tree.places()
    for section, node in tree.children():
        if section in ("dynamics", "update"):
            for key, equation in node.children():
                places[f"{section}.{state_of_equation(key)}"] = equation.place
    return places
