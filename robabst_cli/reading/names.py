"""Declaring a problem's names, and giving parameters and definitions their values."""

import re

from robabst_cli.errors import InputError, LimitError
from robabst_cli.language.expression import Expr, variable
from robabst_cli.language.expression_parser import KEYWORDS, parse_expression
from robabst_cli.language.limits import MAX_DISTURBANCES, MAX_INPUTS, MAX_STATES
from robabst_cli.language.scope import NotYetDefinedError, Scope, with_article
from robabst_cli.language.text import NAME, quoted
from robabst_cli.reading.entry import Entry
from robabst_cli.reading.overrides import OVERRIDE

_EXAMPLES = {
    "parameter": "{g: 9.8}",
    "state": "{x: {range: [0, 1], step: 0.1}}",
    "signal": "{day: {values: [0, 1]}}",
    "input": "{u: {range: [-1, 1], step: 0.5}}",
    "disturbance": "{w: {range: [-0.1, 0.1]}}",
    "definition": "{drag: 0.3*v^2}",
}
_MOST = {
    "state": MAX_STATES,
    "signal": MAX_STATES,
    "input": MAX_INPUTS,
    "disturbance": MAX_DISTURBANCES,
}


def declared(root: Entry, kind: str) -> dict[str, Entry]:
    section = root[f"{kind}s"]
    entries = section.named(_EXAMPLES[kind])
    if kind in _MOST and len(entries) > _MOST[kind]:
        complaint = f"has {len(entries):,} entries, above the limit of {_MOST[kind]}. Use fewer."
        raise LimitError(section.message(complaint))
    return entries


def check_name(name: str, entry: Entry, kind: str) -> None:
    if not re.fullmatch(NAME, name):
        advice = "Use letters, digits and '_', and begin with a letter."
        if name.count(")") > name.count("("):
            advice = "Inside { }, put an expression that holds a comma in quotes."
        raise InputError(
            f"{entry.node.place}: {quoted(name)} cannot name {with_article(kind)}. {advice}"
        )


def define_names(root: Entry) -> None:
    """Fill the scope. All names are declared first, so that a message can say what a name is."""
    scope = root.scope
    entries: dict[str, Entry] = {}
    for kind in _EXAMPLES:
        for name, entry in declared(root, kind).items():
            check_name(name, entry, kind)
            if name in KEYWORDS:
                raise entry.error(f"has the name of the operator '{name}'. Rename it.")
            if name in entries:
                raise entry.error(
                    f"has the same name as the {scope.kinds[name]} at {entries[name].node.place}. "
                    "Rename one of them."
                )
            entries[name] = entry
            scope.kinds[name] = kind
            if kind not in ("parameter", "definition"):
                scope.values[name] = variable(name)
            if is_finite(kind, entry):
                scope.finite.add(name)
    for name, entry in entries.items():
        if name not in scope.values:
            scope.values[name] = _value(name, entry, entries)


def is_finite(kind: str, entry: Entry) -> bool:
    """Whether a declaration is of a variable with finitely many values, which `==` may compare."""
    listed = kind == "state" and bool(entry["integers"] or entry["values"])
    return listed or kind in ("input", "signal")


def warn_of_unused_overrides(root: Entry) -> None:
    """A misspelt `--set parameters.name` would otherwise change nothing, in silence."""
    for kind in ("parameter", "definition"):
        for name, entry in declared(root, kind).items():
            if entry.node.place.startswith(OVERRIDE) and name not in root.scope.used:
                entry.warn("is used nowhere, so setting it changes nothing. Check its name.")


def _value(name: str, entry: Entry, entries: dict[str, Entry]) -> Expr:
    def parse(text: str, scope: Scope) -> Expr:
        constant = scope.kinds[name] == "parameter"
        try:
            expr = parse_expression(text, scope)
        except NotYetDefinedError as error:
            if circle := _circle(name, error.name, entries):
                raise InputError(
                    f"is defined in a circle: {circle}. Give one of them a value of its own."
                ) from None
            if constant and scope.kinds[error.name] == "definition":
                raise InputError(
                    f"uses the definition '{error.name}', but a parameter may use only earlier "
                    "parameters. Move one of them to the other's section."
                ) from None
            raise
        if constant:
            scope.forbid(expr, (), "A parameter is a constant; move it to 'definitions'.")
        return expr

    return entry.parsed(parse, "a number or an expression")


def _circle(name: str, used: str, entries: dict[str, Entry]) -> str:
    """The shortest way from `name` through `used` back to `name`, in words; or nothing."""
    user_of = {used: name}
    pending = [used]
    for current in pending:
        if name in user_of:
            chain = [name, user_of[name]]
            while chain[-1] != name:
                chain.append(user_of[chain[-1]])
            chain.reverse()
            return " uses ".join(chain if len(chain) < 10 else [*chain[:5], "...", *chain[-2:]])
        text = entries[current].node.value
        for word in re.findall(rf"(?<!\w){NAME}", text if isinstance(text, str) else ""):
            if word in entries and word not in user_of:
                user_of[word] = current
                pending.append(word)
    return ""
