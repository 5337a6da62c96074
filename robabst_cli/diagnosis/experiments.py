"""Solves a few variants of a small lost problem, to name a change that is known to help."""

from collections.abc import Iterator
from typing import NamedTuple

from robabst_cli.abstraction.layout import Layout, radius_binds
from robabst_cli.errors import InputError
from robabst_cli.language.numerals import range_text, tidy_below, written
from robabst_cli.language.text import percent
from robabst_cli.problem.model import Problem
from robabst_cli.reading.load import with_overrides
from robabst_cli.solving.abstracting import abstract
from robabst_cli.solving.outcome import play

# Counted and not timed, so that a reason is the same on every machine. It is a second or two.
_ALLOWANCE = 1_500_000
_LEAST_WORK = 30_000
_NODE_ACTIONS_PER_REACH = 8


class Variant(NamedTuple):
    finding: str  # what it shows if it wins
    overrides: list[str]
    advice: str = ""


def winning_variants(problem: Problem, memories: int) -> Iterator[str]:
    """For the imperfections and for the settings, the first change that gives a controller."""
    left = _ALLOWANCE
    for variants in (_lesser_imperfections(problem), _other_settings(problem)):
        for variant in variants:
            try:
                changed = with_overrides(problem, variant.overrides)
                if (work := _work(changed, memories)) > left:
                    continue
                left -= work
                outcome = play(abstract(changed, threads=1), changed)
            except InputError:
                continue
            if outcome.realizable:
                flags = " ".join(
                    f"--set '{each}'" if " " in each else f"--set {each}"
                    for each in variant.overrides
                )
                yield (
                    f"{variant.finding}: with {flags} a controller is found, and wins "
                    f"{percent(outcome.winning_fraction)} of X.{variant.advice}"
                )
                break


def _work(problem: Problem, memories: int) -> int:
    layout = Layout.of(problem)
    nodes = layout.grid.cells * memories // _NODE_ACTIONS_PER_REACH
    return _LEAST_WORK + (layout.stencils + nodes) * layout.actions


def imperfections(problem: Problem) -> dict[str, tuple[str, str]]:
    """By key, each bound that the abstraction allows for: its name, and how to remove it."""
    found = {}
    for signal in problem.disturbances:
        if signal.low < signal.high and any(signal.name in f.variables for f in problem.dynamics):
            key, middle = f"disturbances.{signal.name}", signal.middle
            calm = f"{key}.range={range_text(middle, middle)}"
            found[key] = f"the disturbance '{signal.name}'", calm
    if problem.margins != "none":
        for name in (state.name for state in problem.states if state.noise):
            found[f"states.{name}.noise"] = f"the noise on {name}", f"states.{name}.noise=0"
        if problem.delay:
            found["delay"] = "the delay", "delay=0"
    return found


def _lesser_imperfections(problem: Problem) -> Iterator[Variant]:
    bounds = imperfections(problem)
    for key, (name, override) in bounds.items():
        advice = f" 'robabst margin --vary {key}' finds how much of it can be borne."
        yield Variant(f"{problem.place(key)}: {name} is too large here", [override], advice)
    if len(bounds) > 1:
        names, overrides = zip(*bounds.values(), strict=True)
        yield Variant(f"Together, {' and '.join(names)} are too large", list(overrides))


def _other_settings(problem: Problem) -> Iterator[Variant]:
    states = problem.states
    halved = [f"states.{s.name}.step={written(tidy_below(s.step / 2))}" for s in states]
    if problem.margins not in ("local", "none"):
        yield Variant("The margins are wider than they need be", ["margins=local"])
    if radius_binds(problem) or problem.method != "zonotope":
        tighter = ["method=zonotope"] * (problem.method != "zonotope")
        tighter += ["labels=tube"] * (problem.labels != "tube")
        yield Variant("The bounds of these settings are too loose", tighter)
    if problem.durations != "ladder" and problem.semantics == "continuous":
        yield Variant("More lengths of hold are needed", ["durations=ladder"])
    if problem.durations != "fixed":
        if radii := [f"states.{s.name}.radius=" for s in states if s.radius is not None]:
            yield Variant("The radii do not suit the grid", radii)
        elif not radius_binds(problem):
            wide = [f"states.{s.name}.radius={written(tidy_below(s.high - s.low))}" for s in states]
            yield Variant("The default radii cut the holds short", wide)
        if problem.max_periods < 1000:
            yield Variant("The holds are too short", ["max_periods=1000"])
    yield Variant("The grid is too coarse", halved)
