"""Negation normal form, simplified towards the fragment that needs no Spot.

Every rewrite is an LTL identity. None splits a propositional disjunction, since a set may lie in
`a | b` without lying in either.
"""

from collections.abc import Iterable

from robabst_cli.errors import LimitError
from robabst_cli.language.formula import Formula

MAX_SIZE = 10_000  # operators and names, once `<->` and a negated `W` are written out

TRUE = Formula("true")
FALSE = Formula("false")
_CONSTANTS = ("true", "false")
_DUAL = {"&": "|", "|": "&", "G": "F", "F": "G", "U": "R", "R": "U"}


def normal_form(formula: Formula) -> Formula:
    """An equivalent formula without `->` or `<->`, in which `!` stands only before names.

    `&` and `|` are flat, and `true` or `false` occurs only as the whole formula.
    """
    if _expanded_sizes(formula)[0] > MAX_SIZE:
        raise LimitError(
            f"the specification has more than {MAX_SIZE:,} operators and names once its negations "
            "are moved inward. Each nested '<->' or negated 'W' doubles its operands: use fewer."
        )
    return _rewrite(formula, negated=False)


def is_propositional(formula: Formula) -> bool:
    """Whether the formula has no temporal operator."""
    return formula.op not in ("G", "F", "U", "R", "W") and all(map(is_propositional, formula.args))


def grouped_operands(formula: Formula) -> list[Formula]:
    """The operands of an `&` or `|`, with the propositional ones joined into one."""
    plain = [part for part in formula.args if is_propositional(part)]
    temporal = [part for part in formula.args if not is_propositional(part)]
    return [join(formula.op, plain), *temporal] if plain else temporal


def operands(op: str, formula: Formula) -> tuple[Formula, ...]:
    """The parts that `op` joins at the top of the formula, or else the formula alone."""
    return formula.args if formula.op == op else (formula,)


def beneath(prefix: str, formula: Formula) -> Formula | None:
    """The propositional p, if the formula is p under the unary operators `prefix`, like "FG"."""
    for op in prefix:
        if formula.op != op:
            return None
        formula = formula.args[0]
    return formula if is_propositional(formula) else None


def _expanded_sizes(formula: Formula) -> tuple[int, int]:
    """Bounds on the sizes of the normal forms of the formula and of its negation."""
    sizes = [_expanded_sizes(part) for part in formula.args]
    plain, negated = sum(size[0] for size in sizes), sum(size[1] for size in sizes)
    match formula.op:
        case "!":
            return negated, plain
        case "->":
            return 1 + sizes[0][1] + sizes[1][0], 1 + sizes[0][0] + sizes[1][1]
        case "<->":
            return 3 + plain + negated, 3 + plain + negated
        case "W":
            return 1 + plain, 2 + negated + sizes[1][1]
    return 1 + plain, 1 + negated


def _rewrite(formula: Formula, negated: bool) -> Formula:
    op, args = formula.op, formula.args
    match op:
        case "true" | "false":
            return TRUE if (op == "true") != negated else FALSE
        case "atom":
            return Formula("!", (formula,)) if negated else formula
        case "!":
            return _rewrite(args[0], not negated)
        case "->":
            parts = [_rewrite(args[0], not negated), _rewrite(args[1], negated)]
            return join("&" if negated else "|", parts)
        case "<->":
            # As two implications, so that a `G` above distributes over them.
            forward = join("|", [_rewrite(args[0], True), _rewrite(args[1], negated)])
            backward = join("|", [_rewrite(args[0], False), _rewrite(args[1], not negated)])
            return join("&", [forward, backward])
    parts = [_rewrite(part, negated) for part in args]
    if op == "W":
        return _until(parts[1], join("&", parts)) if negated else _weak_until(*parts)
    match _DUAL[op] if negated else op:
        case "G":
            return _always(*parts)
        case "F":
            return _eventually(*parts)
        case "U":
            return _until(*parts)
        case "R":
            return _release(*parts)
        case junction:
            return join(junction, parts)


def join(op: str, parts: Iterable[Formula]) -> Formula:
    """The flat `&` or `|` of formulas in normal form."""
    neutral, absorbing = (TRUE, FALSE) if op == "&" else (FALSE, TRUE)
    distinct = dict.fromkeys(inner for part in parts for inner in operands(op, part))
    if absorbing in distinct:
        return absorbing
    flat = [part for part in distinct if part.op != neutral.op]
    if op == "|":
        flat = _merge_goals("GF", _merge_goals("F", flat))
    if len(flat) > 1:
        return Formula(op, tuple(flat))
    return flat[0] if flat else neutral


def _merge_goals(prefix: str, alternatives: list[Formula]) -> list[Formula]:
    """`F a | F b` is `F (a | b)`, and likewise under `G F`."""
    goals = [goal for part in alternatives if (goal := beneath(prefix, part))]
    if len(goals) < 2:
        return alternatives
    merged = join("|", goals)
    for op in reversed(prefix):
        merged = Formula(op, (merged,))
    return [merged, *(part for part in alternatives if not beneath(prefix, part))]


def absorbs(op: str, formula: Formula) -> bool:
    """Whether the formula's shape shows that an `op` (`G` or `F`) before it changes nothing."""
    if formula.op == op or formula.op in _CONSTANTS:
        return True
    return formula.op in ("G", "F", "&", "|") and all(absorbs(op, part) for part in formula.args)


def _always(body: Formula) -> Formula:
    if absorbs("G", body):
        return body
    if body.op == "R":
        return _always(body.args[1])
    if body.op == "&" and not is_propositional(body):
        return join("&", map(_always, grouped_operands(body)))
    return Formula("G", (body,))


def _eventually(body: Formula) -> Formula:
    if absorbs("F", body):
        return body
    if body.op == "U":
        return _eventually(body.args[1])
    if body.op == "|" and any(part.op == "F" for part in body.args):
        return _eventually(join("|", (p.args[0] if p.op == "F" else p for p in body.args)))
    if body.op == "&":
        if absorbs("G", body):  # parts that stay true once true need not start together
            return join("&", map(_eventually, body.args))
        timeless = [part for part in body.args if absorbs("G", part) and absorbs("F", part)]
        if timeless:
            rest = join("&", (part for part in body.args if part not in timeless))
            return join("&", [_eventually(rest), *timeless])
    return Formula("F", (body,))


def _until(hold: Formula, goal: Formula) -> Formula:
    if goal.op in _CONSTANTS or hold in (FALSE, goal):
        return goal
    return _eventually(goal) if hold == TRUE else Formula("U", (hold, goal))


def _release(trigger: Formula, hold: Formula) -> Formula:
    if hold.op in _CONSTANTS or trigger in (TRUE, hold):
        return hold
    return _always(hold) if trigger == FALSE else Formula("R", (trigger, hold))


def _weak_until(hold: Formula, goal: Formula) -> Formula:
    if TRUE in (hold, goal):
        return TRUE
    if hold in (FALSE, goal):
        return goal
    return _always(hold) if goal == FALSE else Formula("W", (hold, goal))
