"""Warnings about a problem that is well formed but probably not what its author meant."""

from collections.abc import Iterator

import numpy as np

from robabst_cli.abstraction.layout import label_reach
from robabst_cli.controller.monitor import has_liveness
from robabst_cli.diagnosis import survey
from robabst_cli.diagnosis.demands import conflict, first_missed, plain_names, proposition_text
from robabst_cli.language.formula import Formula
from robabst_cli.language.formula_parser import bare_assumptions, format_formula
from robabst_cli.language.regions import AllOf, Between, Not, Region, leaves, region_of
from robabst_cli.language.text import shown
from robabst_cli.logic.normal_form import is_propositional
from robabst_cli.logic.specification import Specification, bit, split
from robabst_cli.logic.triviality import constant_truth
from robabst_cli.problem.evaluation import membership
from robabst_cli.problem.model import Problem, State

_FACE_POINTS = 512


def problem_warnings(problem: Problem) -> list[str]:
    """It takes milliseconds on any grid, and is silent where the answer would cost more."""
    return [*_region_warnings(problem), *_initial_warnings(problem), *_formula_warnings(problem)]


def domain_text(problem: Problem, region: Region) -> str:
    """X along the states that a region reads."""
    read = survey.states_read([region]) or problem.state_names
    return ", ".join(
        f"{state.name} in [{shown(state.low)}, {shown(state.high)}]"
        for state in problem.states
        if state.name in read
    )


def _blurred_text(state: State) -> str:
    return (
        f"holds no whole cell once noise is allowed for, on any grid: along {state.name} it is no "
        f"wider than twice the noise of {shown(state.noise)}. Widen it, or lower the noise."
    )


def _region_warnings(problem: Problem) -> Iterator[str]:
    # An obstacle may be thinner than a cell: only a region to be in must hold one.
    wanted = set().union(*map(plain_names, split(problem.specification).propositions))
    reach = label_reach(problem)
    for name, region in problem.regions.items():
        subject = f"{problem.place(f'regions.{name}')}: region '{name}'"
        if survey.misses_domain(problem, region):
            yield (
                f"{subject} is empty, or lies wholly outside X ({domain_text(problem, region)}). "
                "Check its bounds and units."
            )
        elif name in wanted and (state := survey.blurred_state(problem, region)):
            yield f"{subject} {_blurred_text(state)}"
        elif name in wanted and survey.holds_no_cell(problem, region, reach):
            allowance = " once noise is allowed for" * any(state.noise for state in problem.states)
            if problem.labels == "delta":
                allowance = " once 'labels: delta' has shrunk it by the radius"
            yield (
                f"{subject} holds no whole cell{allowance}, so no state counts as being in it. "
                "Widen it, or use smaller steps."
            )


def _initial_warnings(problem: Problem) -> Iterator[str]:
    if problem.initial is None:
        return
    subject = f"{problem.place('initial')}: initial"
    if survey.misses_domain(problem, problem.initial):
        yield (
            f"{subject} is empty, or lies wholly outside X "
            f"({domain_text(problem, problem.initial)}). Move it, or widen the ranges."
        )
    elif state := _overhang(problem, problem.initial):
        yield (
            f"{subject} reaches outside X, where {state.name} is in [{shown(state.low)}, "
            f"{shown(state.high)}]. Only its part within X is guaranteed; widen the range to "
            "cover the rest."
        )


def _overhang(problem: Problem, region: Region) -> State | None:
    """A state along which a region passes X. One without an end, like `x <= 1`, is meant to."""
    read, parts = survey.states_read([region]), list(leaves(region))
    bounded = {s.name: s for s in problem.states if s.name in read and not s.periodic}
    sides = [part for part in parts if isinstance(part, Between)]
    for side in sides:
        if (state := bounded.get(side.state)) and (side.low < state.low or side.high > state.high):
            return state
    if len(sides) == len(parts):
        return None
    points, found = survey.spread_points(problem, _FACE_POINTS), None
    for state in bounded.values():
        length = float(state.high - state.low)
        for face, outward in ((float(state.low), -length), (float(state.high), length)):
            beyond = np.stack([points, points])
            beyond[..., problem.states.index(state)] = face + outward * np.array([[1e-6], [1e6]])
            near, far = map(np.any, membership(problem, region)(beyond))
            if far:
                return None
            found = found or (state if near else None)
    return found


def _formula_warnings(problem: Problem) -> Iterator[str]:
    place = problem.place("specification")
    if triviality := _trivial_falsity(problem) or settled_at_once(problem):
        yield triviality
    if problem.cost is not None and not has_liveness(problem.specification):
        yield (
            f"{problem.place('cost')}: cost has no effect, as it counts up to a goal and the "
            "specification has none. Add one with F or G F, or leave the cost out."
        )
    written = problem.document["specification"]
    text = written if isinstance(written, str) else written[0]
    for always, promise in bare_assumptions(text, problem.regions):
        if is_propositional(always.args[0]):
            meant = Formula("G", (Formula("->", (always.args[0], promise)),))
            assumed = format_formula(always)
            yield (
                f"{place}: G binds tighter than '->', so '{assumed}' is an assumption, and a run "
                f"that breaks it once owes nothing. Did you mean '{format_formula(meant)}'? If "
                f"not, write '({assumed})'."
            )


def settled_at_once(problem: Problem) -> str | None:
    """Why the formula asks nothing after time 0, if that shows without the dynamics."""
    subject = f"{problem.place('specification')}: the specification is"
    spec = split(problem.specification)
    if constant_truth(problem.specification):
        return (
            f"{subject} trivially true: every run satisfies it, whatever the regions are. "
            "Check its operators."
        )
    if _met_at_once(problem, spec, spec.skeleton, AllOf(())):
        return (
            f"{subject} trivially true: every state of X meets it at once. "
            "Check the bounds of its regions."
        )
    if spec.skeleton.op == "atom":
        return (
            f"{subject} settled at time 0: it speaks only of the first instant. "
            "Write 'G' before it for always, or 'F' for eventually."
        )
    initial = problem.initial
    if initial and _met_at_once(problem, spec, spec.skeleton, initial):
        if survey.misses_domain(problem, initial):
            return None
        return (
            f"{subject} settled at time 0: every state of initial meets it at once, and nothing "
            "is promised after that. Check initial, and the formula's brackets."
        )
    return None


def _met_at_once(problem: Problem, spec: Specification, part: Formula, within: Region) -> bool:
    """`G p` never is, even if p is all of X: the state must still be kept in X."""
    if part.op == "atom":
        region = region_of(spec.propositions[bit(part).bit_length() - 1], problem.regions)
        return survey.misses_domain(problem, AllOf((within, Not(region))))
    if part.op in ("G", "true", "false"):
        return False
    needed = part.args[1:] if part.op in ("U", "W") else part.args
    verdicts = (_met_at_once(problem, spec, each, within) for each in needed)
    return any(verdicts) if part.op == "|" else all(verdicts)


def hopeless_cause(problem: Problem) -> str | None:
    """Why no grid can give a controller, if the regions alone prove that."""
    if problem.initial is not None and survey.misses_domain(problem, problem.initial):
        return (
            f"{problem.place('initial')}: initial has no point in X "
            f"({domain_text(problem, problem.initial)}). Move it, or widen the ranges."
        )
    if falsity := _trivial_falsity(problem):
        return falsity
    spec = split(problem.specification)
    blurred = [survey.blurred_state(problem, each) for each in spec.regions(problem.regions)]
    if (i := first_missed(spec, [state is not None for state in blurred])) is not None:
        name, state = proposition_text(spec, 1 << i), blurred[i]
        assert state is not None
        key = f"regions.{name}" if name in problem.regions else "specification"
        return f"{problem.place(key)}: '{name}' {_blurred_text(state)}"
    return None


def _trivial_falsity(problem: Problem) -> str | None:
    """Why no run in X satisfies the formula, if that shows without the dynamics."""
    subject = f"{problem.place('specification')}: the specification is trivially false"
    if constant_truth(problem.specification) is False:
        return f"{subject}: it contradicts itself, whatever the regions are. Check its negations."
    spec = split(problem.specification)
    if not spec.propositions:
        return None
    letters = survey.possible_letters(problem, spec.regions(problem.regions))
    if missing := conflict(spec, list(letters)):
        return (
            f"{subject}: it needs '{proposition_text(spec, missing)}', and no point of X "
            "satisfies that. Check the bounds of the regions."
        )
    return None
