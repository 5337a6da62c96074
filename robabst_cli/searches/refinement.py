"""The steps and radii that tuning tries, and the moves from one choice to the next."""

import dataclasses
import math
from collections.abc import Collection
from fractions import Fraction

from robabst_cli.abstraction.grid import HALF
from robabst_cli.abstraction.layout import Allowances, label_reach, radius_binds
from robabst_cli.diagnosis import survey
from robabst_cli.diagnosis.demands import first_missed, plain_names
from robabst_cli.errors import InputError
from robabst_cli.language.numerals import tidy_below, written
from robabst_cli.language.regions import Between, Region, leaves
from robabst_cli.logic.specification import split
from robabst_cli.problem.model import Problem, State
from robabst_cli.reading.load import with_overrides

HALVING = Fraction(55, 100)  # a little over a half, as steps are then rounded down
_FIRST_CELLS = 600
_MOST_FIRST_CELLS_ON_AXIS = 24
_CELLS_ACROSS_GOAL = 3
_MOST_HALVINGS = 12
_LARGEST_SCALE = Fraction(64)


@dataclasses.dataclass(frozen=True)
class Settings:
    """A step for each state; radii as the file has them, or as a multiple of the default ones."""

    steps: tuple[Fraction, ...]
    radius_scale: Fraction | None = None

    def refined(self, axes: Collection[int], ratio: Fraction = HALVING) -> "Settings":
        steps = [tidy_below(s * ratio) if i in axes else s for i, s in enumerate(self.steps)]
        return dataclasses.replace(self, steps=tuple(steps))


def _overrides_for(problem: Problem, settings: Settings) -> list[str]:
    """The changes that give a problem these settings. Steps that stay are not rewritten."""
    changes = [
        f"states.{state.name}.step={_step_text(state, step)}"
        for state, step in zip(problem.states, settings.steps, strict=True)
        if step != state.step and not state.values
    ]
    scale, given = settings.radius_scale, any(state.radius for state in problem.states)
    if scale is None or (scale == 1 and not given):
        return changes
    removals = [f"states.{state.name}.radius=" for state in problem.states if state.radius]
    bare = with_overrides(problem, changes + removals)
    for state, default in zip(bare.states, Allowances.of(bare).radius, strict=False):
        radius = tidy_below(min(scale * default * state.step, 2 * (state.high - state.low)))
        changes += [f"states.{state.name}.radius={written(radius)}"] * (not state.values)
    return changes


def problem_with(problem: Problem, settings: Settings) -> Problem:
    return with_overrides(problem, _overrides_for(problem, settings))


def missed_goal(problem: Problem) -> Region | None:
    """A region that the formula needs, and that holds no cell of the problem's grid."""
    spec, reach = split(problem.specification), label_reach(problem)
    regions = spec.regions(problem.regions)
    missed = first_missed(spec, [survey.holds_no_cell(problem, each, reach) for each in regions])
    return None if missed is None else regions[missed]


def holding_goals(problem: Problem, settings: Settings) -> Settings:
    """These settings, refined where a goal would hold no cell. It solves nothing."""
    for _ in range(_MOST_HALVINGS):
        try:
            changed = problem_with(problem, settings)
        except InputError:
            break
        if not (goal := missed_goal(changed)):
            break
        read = survey.states_read([goal])
        axes = [i for i, s in enumerate(problem.states) if s.name in read and not s.values]
        singly = (settings.refined([axis]) for axis in axes)
        enough = (each for each in singly if missed_goal(problem_with(problem, each)) != goal)
        settings = next(enough, settings.refined(axes))
    return settings


def _step_text(state: State, step: Fraction) -> str:
    """On a circle, a step that divides it, since any other would be shrunk with a warning."""
    length = state.high - state.low
    if not state.periodic or (length / step).denominator == 1:
        return written(step)
    count = math.ceil(length / step)
    if math.isclose(length, math.tau, rel_tol=1e-15):
        return f"2*pi/{count}"
    return f"{written(length)}/{count}" if length.denominator < 10**9 else written(step)


def coarse_steps(problem: Problem, coarseness: int = 1) -> tuple[Fraction, ...]:
    """A cheap grid to begin with, on which the boxes that the formula aims at hold a few cells."""
    count = min(_MOST_FIRST_CELLS_ON_AXIS, math.ceil(_FIRST_CELLS ** (1 / len(problem.states))))
    names = set().union(*map(plain_names, split(problem.specification).propositions))
    sides = [leaf for name in names for leaf in leaves(problem.regions[name])]
    steps = []
    for state in problem.states:
        step = (state.high - state.low) / count
        widths = [
            (side.high - side.low - 2 * state.noise) / _CELLS_ACROSS_GOAL
            for side in sides
            if isinstance(side, Between) and side.state == state.name
        ]
        fitting = max(min([step, *(width for width in widths if width > 0)]), step / 8)
        steps.append(state.step if state.values else tidy_below(fitting * coarseness))
    return tuple(steps)


def influential_axes(problem: Problem) -> set[int]:
    """The states that the formula's regions read, and those that drive them."""
    names = problem.state_names
    read = survey.states_read(split(problem.specification).regions(problem.regions))
    for _ in names:
        pairs = zip(names, problem.dynamics, strict=True)
        read = read.union(*[rate.variables for name, rate in pairs if name in read])
    return {i for i, name in enumerate(names) if name in read}


def reads_radii(problem: Problem) -> bool:
    return problem.durations != "fixed" or radius_binds(problem)


def _only_gains_from_radii(problem: Problem) -> bool:
    """A ladder keeps its short holds, so a larger radius only adds to its choices."""
    return problem.durations == "ladder" and not radius_binds(problem)


def other_radii(problem: Problem, settings: Settings) -> list[Settings]:
    """The neighbouring choices of radius."""
    scale = settings.radius_scale or Fraction(1)
    if not reads_radii(problem):
        scales = []
    elif settings.radius_scale is None and any(state.radius for state in problem.states):
        scales = [scale]
    elif _only_gains_from_radii(problem):
        scales = [scale * 4]
    else:
        scales = [scale * 2, scale / 2]
    return [Settings(settings.steps, each) for each in scales if HALF <= each <= _LARGEST_SCALE]


def with_fresh_radii(problem: Problem, settings: Settings) -> Settings:
    """For a finer grid, when nothing wins yet and so nothing speaks for the present radii.

    Default radii shrink with the steps, but a hold must still outrun the noise, which does not.
    """
    if not reads_radii(problem):
        return settings
    scale = Fraction(1)
    if _only_gains_from_radii(problem) and any(state.noise for state in problem.states):
        scale = min(2 * (settings.radius_scale or scale), _LARGEST_SCALE)
    return Settings(settings.steps, scale)
