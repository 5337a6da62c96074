"""What a formula asks of its propositions, read off its shape."""

import functools
import operator
from collections.abc import Sequence

from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_parser import format_formula
from robabst_cli.logic.normal_form import beneath, operands
from robabst_cli.logic.specification import Specification, bit


def plain_names(proposition: Formula) -> set[str]:
    """The regions that a formula in negation normal form names without a negation."""
    if proposition.op == "atom":
        return {proposition.name}
    return set() if proposition.op == "!" else set().union(*map(plain_names, proposition.args))


def proposition_text(spec: Specification, mask: int) -> str:
    return format_formula(conjunction_of(spec, mask))


def conjunction_of(spec: Specification, mask: int) -> Formula:
    """The propositions in a mask, joined by `&`."""
    parts = tuple(each for i, each in enumerate(spec.propositions) if mask >> i & 1)
    return parts[0] if len(parts) == 1 else Formula("&", parts)


def always_mask(spec: Specification) -> int:
    """The p of the conjuncts `G p`."""
    return _mask_beneath("G", spec)


def recurrent_mask(spec: Specification) -> int:
    """The p of the conjuncts `G F p`."""
    return _mask_beneath("GF", spec)


def _mask_beneath(prefix: str, spec: Specification) -> int:
    atoms = (beneath(prefix, part) for part in operands("&", spec.skeleton))
    return sum({bit(atom) for atom in atoms if atom})


def conflict(spec: Specification, letters: Sequence[int]) -> int:
    """A mask of propositions that the formula needs at one time and no letter has; or 0."""
    always, settled = always_mask(spec), always_mask(spec) | spec.persistent
    for kept, parts in (
        (0, [spec.skeleton]),
        (always, [spec.skeleton]),
        (settled, [part for part in operands("&", spec.skeleton) if beneath("GF", part)]),
    ):
        suitable = [letter for letter in letters if letter & kept == kept]
        if not suitable:
            return kept
        for part in parts:
            if missing := _unmet(part, functools.reduce(operator.or_, suitable)):
                return kept | missing & -missing
    return 0


def first_missed(spec: Specification, never: Sequence[bool]) -> int | None:
    """If the formula cannot do without the propositions that `never` hold, one of those."""
    somewhere = sum(1 << i for i, lacking in enumerate(never) if not lacking)
    missing = conflict(spec, [somewhere]) & ~somewhere
    return (missing & -missing).bit_length() - 1 if missing else None


def _unmet(skeleton: Formula, somewhere: int) -> int:
    """The propositions that defeat a skeleton, when only those in `somewhere` ever hold."""
    if skeleton.op == "atom":
        return bit(skeleton) & ~somewhere
    needed = skeleton.args[1:] if skeleton.op in ("U", "R") else skeleton.args
    missing = 0
    for part in needed:
        lacking = _unmet(part, somewhere)
        if not lacking and skeleton.op in ("|", "W"):
            return 0
        missing |= lacking
    return missing


def is_endless(spec: Specification) -> bool:
    """Whether a conjunct is never settled, so that the state must stay in X for ever."""
    return bool(always_mask(spec) | spec.persistent | recurrent_mask(spec))


def goals(spec: Specification) -> list[int]:
    """The propositions that must hold at some time, apart from those of `G p` and `F G p`."""
    kept = always_mask(spec) | spec.persistent
    masks = (1 << i for i in range(len(spec.propositions)))
    return [mask for mask in masks if not mask & kept and _unmet(spec.skeleton, ~mask)]


def at_first(skeleton: Formula) -> int:
    """The propositions that the first letter may have to hold."""
    if skeleton.op == "atom":
        return bit(skeleton)
    parts = {"F": (), "U": skeleton.args[:1], "R": skeleton.args[1:]}.get(
        skeleton.op, skeleton.args
    )
    return functools.reduce(operator.or_, map(at_first, parts), 0)


def held_until(spec: Specification, goal: int) -> int:
    """The p of the conjuncts `p U goal`."""
    untils = (part.args for part in operands("&", spec.skeleton) if part.op == "U")
    return sum({bit(p) for p, q in untils if p.op == q.op == "atom" and bit(q) == goal})
