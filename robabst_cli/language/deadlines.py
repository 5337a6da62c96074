"""The deadlines of a formula. Each is one of its conjuncts, in one of a few forms."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

from robabst_cli.errors import InputError, LimitError
from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.language.limits import MAX_DEADLINES

_FORMS = "F[0,T] p, p U[0,T] q, F[0,T] G p, G F[0,T] p and G (p -> F[0,T] q)"


class Deadline(NamedTuple):
    """`goal` must hold within `time`: once; from then on; or after each instant of `trigger`."""

    kind: Literal["once", "settling", "recurring"]
    trigger: Formula
    goal: Formula
    time: Fraction
    written: Formula

    def text(self, time: Fraction | None = None) -> str:
        """As written, or with another time."""
        return format_formula(self.written if time is None else _with_time(self.written, time))


def deadlines_of(formula: Formula) -> list[Deadline]:
    """Raises `InputError`, with a complaint about the formula, for a time bound anywhere else."""
    found = list(dict.fromkeys(_deadlines(formula)))
    if len(found) > MAX_DEADLINES:
        raise LimitError(
            f"has {len(found)} deadlines, and the limit is {MAX_DEADLINES}. Drop some."
        )
    return found


def _deadlines(formula: Formula) -> Iterator[Deadline]:
    op, args, time = formula.op, formula.args, formula.within
    if not any(_timed(formula)):
        return
    if op == "&":
        yield from (each for part in args for each in _deadlines(part))
    elif op == "G" and time is None and args[0].op == "&":
        yield from (each for part in args[0].args for each in _deadlines(Formula("G", (part,))))
    elif op == "G" and time is None and (response := _response(args[0])):
        trigger, awaited = response
        assert awaited.within is not None
        yield Deadline("recurring", trigger, awaited.args[0], awaited.within, formula)
    elif op in ("F", "U") and time is not None and all(map(_timeless, args)):
        yield Deadline("once", Formula("true"), args[-1], time, formula)
    elif op == "F" and time is not None and (kept := _kept(args[0])):
        yield Deadline("settling", Formula("true"), kept, time, formula)
    else:
        raise InputError(
            f"has '{format_formula(formula)}', where a time bound cannot stand. The nearest that "
            f"works is '{format_formula(_nearest(formula))}'. Deadlines are {_FORMS}, joined to "
            "the rest by '&', with no G, F or U inside p or q."
        )


def _timed(formula: Formula) -> Iterator[Formula]:
    if formula.within is not None:
        yield formula
    for part in formula.args:
        yield from _timed(part)


def _timeless(formula: Formula) -> bool:
    return formula.op not in ("G", "F", "U", "R", "W") and all(map(_timeless, formula.args))


def _kept(formula: Formula) -> Formula | None:
    plain = formula.op == "G" and formula.within is None and _timeless(formula.args[0])
    return formula.args[0] if plain else None


def _response(body: Formula) -> tuple[Formula, Formula] | None:
    """The p and the `F[0,T] q` of `p -> F[0,T] q`, however it is spelled."""
    if body.op == "F":
        fits = body.within is not None and _timeless(body.args[0])
        return (Formula("true"), body) if fits else None
    if body.op == "->" and _timeless(body.args[0]):
        conditions, rest = [body.args[0]], [body.args[1]]
    elif body.op == "|":
        conditions = [Formula("!", (part,)) for part in body.args if _timeless(part)]
        rest = [part for part in body.args if not _timeless(part)]
    else:
        return None
    inner = _response(rest[0]) if len(rest) == 1 else None
    return inner and (Formula("&", (*conditions, inner[0])), inner[1])


def _with_time(formula: Formula, time: Fraction | None) -> Formula:
    args = tuple(_with_time(part, time) for part in formula.args)
    return replace(formula, args=args, within=None if formula.within is None else time)


def _now(formula: Formula) -> Formula:
    """The formula with each temporal operator replaced by its last operand."""
    if formula.op in ("G", "F", "U", "R", "W"):
        return _now(formula.args[-1])
    return replace(formula, args=tuple(map(_now, formula.args)))


def _nearest(formula: Formula) -> Formula:
    """A formula like a refused conjunct, whose deadline has one of the forms."""
    timed = next(_timed(formula))
    if timed.op not in ("F", "U"):
        return _with_time(formula, None)
    goal = Formula("F", (_now(timed.args[-1]),), within=timed.within)
    if formula is timed:
        return replace(timed, args=tuple(map(_now, timed.args)))
    body = formula.args[0] if formula.op in ("G", "F") else formula
    if body is timed:
        return Formula("G", (goal,)) if "G" in (formula.op, timed.op) else goal
    if body.op == "->" and any(each is timed for each in _timed(body.args[1])):
        if formula.op == "G" or _timeless(body.args[0]):
            return Formula("G", (Formula("->", (_now(body.args[0]), goal)),))
        body = body.args[1]  # a deadline cannot rest on an assumption
        try:
            list(_deadlines(body))
        except InputError:
            return _nearest(body)
        return body
    if body.op == "|" and all(part.op == "F" for part in body.args):
        return replace(goal, args=(_now(body),))
    return goal
