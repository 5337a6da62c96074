"""Where winning stops in a lost game. Each sentence is a fact about its cells, and no more."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from robabst_cli.abstraction.layout import label_reach
from robabst_cli.abstraction.model import BEYOND_RADIUS, LEAVES_X, NO_BOUND, holds_at
from robabst_cli.diagnosis import demands, survey
from robabst_cli.games import passes
from robabst_cli.games.arena import Arena
from robabst_cli.games.passes import Nodes
from robabst_cli.language.regions import AllOf, Between, region_of
from robabst_cli.language.text import percent, shown
from robabst_cli.logic.automaton import LOST
from robabst_cli.logic.normal_form import beneath
from robabst_cli.solving.game import Game
from robabst_cli.solving.outcome import Outcome

_MOST_GOALS = 4  # each costs a pass of the solver
_SAMPLED_ACTIONS = 2**18
_CELLS_AT_ONCE = 2**18
_LACKS = {
    LEAVES_X: "may leave X",
    NO_BOUND: "has no bound on its flow",
    BEYOND_RADIUS: "passes the radius",
}


def some_of(cells: Nodes, among: Nodes | bool = True, most: int = 4096) -> NDArray[np.intp]:
    """The numbers of an even sample."""
    numbers = np.flatnonzero(cells & among)
    if len(numbers) <= most:
        return numbers
    # An irrational stride, so that the sample does not fall on one row of the grid.
    return numbers[(np.arange(most) * (5**0.5 - 1) / 2 % 1 * len(numbers)).astype(np.intp)]


def sampled_actions(
    game: Game, cells: Nodes
) -> tuple[NDArray[np.intp], NDArray[np.int16], NDArray[np.int32]]:
    """Some of the cells; and for each [cell, action], its `periods` and its `successors`."""
    layout, tables = game.abstraction.layout, game.abstraction.tables
    numbers = some_of(cells, most=max(16, _SAMPLED_ACTIONS // layout.actions))
    index = layout.cells.boxes(numbers)[..., 0]
    stencils = (numbers,) if layout.slots else tuple((index * ~np.array(layout.shared)).T)
    own = tables._replace(periods=tables.periods[stencils], allowed=tables.allowed[stencils])
    return numbers, holds_at(layout, own, index), tables.successors[stencils].astype(np.int32)


def centres(game: Game, numbers: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(game.abstraction.layout.cells.bounds(numbers).mean(axis=-1))


def point_text(game: Game, point: NDArray[np.float64]) -> str:
    """As `inspect --state` takes it."""
    return ",".join(map("{}={:.6g}".format, game.problem.state_names, point))


def place(game: Game, mask: int) -> str:
    """Where the region is written, if the propositions name just one."""
    formula = demands.conjunction_of(game.spec, mask)
    atom = formula.args[0] if formula.op == "!" else formula
    key = f"regions.{atom.name}" if atom.name else "specification" if mask else "states"
    return game.problem.place(key)


def _named(game: Game, mask: int) -> str:
    return f"'{demands.proposition_text(game.spec, mask)}'" if mask else "X"


def _box_around(game: Game, cells: Nodes) -> str:
    numbers = np.flatnonzero(cells)
    parts = np.array_split(numbers, 1 + len(numbers) // _CELLS_AT_ONCE)
    boxes = map(game.abstraction.layout.cells.bounds, parts)
    ends = np.concatenate([[each.min(axis=(0, 2)), each.max(axis=(0, 2))] for each in boxes])
    side = "{} in [{:.6g}, {:.6g}]".format
    return ", ".join(map(side, game.problem.state_names, ends.min(axis=0), ends.max(axis=0)))


def extent_of_winning(outcome: Outcome) -> str | None:
    """The part of X that wins, and the part of `initial` that does not."""
    game, winning = outcome.game, outcome.winning
    if not outcome.needed.any():
        return None
    losing = outcome.needed & ~winning
    starts = centres(game, some_of(losing))
    text = (
        f"{game.problem.place('initial')}: initial loses in {np.count_nonzero(losing):,} of the "
        f"{np.count_nonzero(outcome.needed):,} cells where it may be measured, within "
        f"{_box_around(game, losing)}; for one, at {point_text(game, starts[len(starts) // 2])}."
    )
    if not winning.any():
        return f"{text} No cell wins."
    idle = outcome.solution.done[: len(winning)][winning].all()
    return (
        f"{text} Winning stops at {percent(outcome.winning_fraction)} of X, within "
        f"{_box_around(game, winning)}{', where the specification is met already' * bool(idle)}."
    )


def lost_parts(outcome: Outcome) -> Iterator[str]:
    """The simplest part of the task that is already lost."""
    game, starts = outcome.game, np.ones_like(outcome.winning)
    present = np.zeros(len(game.automaton.letters), np.bool_)
    present[game.arena.cell_letter] = True
    letters = list(itertools.compress(game.automaton.letters, present))
    if missing := demands.conflict(game.spec, letters):
        yield _holds_no_cell(game, missing)
        return
    if game.problem.initial is not None:
        starts = outcome.needed & ~outcome.winning
        barred = starts & (game.arena.target[0] == LOST)[game.arena.cell_letter]
        if barred.any():
            yield (
                f"Within {_box_around(game, barred)}, those cells and their noise reach states "
                "that may break the specification at the start."
            )
            return
    if found := _cannot_stay(outcome, starts) or _cannot_arrive(outcome, starts):
        text, starts = found
        yield text
    yield from _lack_of_actions(game, starts & ~outcome.winning)


def _holds_no_cell(game: Game, mask: int) -> str:
    problem = game.problem
    region = region_of(demands.conjunction_of(game.spec, mask), problem.regions)
    subject = f"{place(game, mask)}: {_named(game, mask)} holds no whole cell"
    read = survey.states_read([region])
    noise = [f"{shown(s.noise)} on {s.name}" for s in problem.states if s.noise and s.name in read]
    if problem.labels == "delta":
        subject += " once 'labels: delta' has shrunk it by the radius"
    elif noise and problem.margins != "none":
        subject += f" once noise ({', '.join(noise)}) is allowed for"
    sides = region.parts if isinstance(region, AllOf) and not problem.automatic else ()
    widths = {side.state: side.high - side.low for side in sides if isinstance(side, Between)}
    return f"{subject}." + "".join(
        f" Along {state.name} it is {shown(widths[state.name])} wide, and a cell needs "
        f"{shown(2 * each * state.step)} around a multiple of the step, {shown(state.step)}."
        for state, each in zip(problem.states, label_reach(problem), strict=False)
        if state.name in widths and widths[state.name] < (2 * each + 1) * state.step
    )


def _cells_with(game: Game, mask: int) -> Nodes:
    """The cells on which all the propositions of a mask hold."""
    return game.automaton.letters_with(mask)[game.arena.cell_letter]


def _keeping(game: Game, mask: int) -> Arena:
    """The arena without memory whose moves keep the propositions of a mask."""
    target = np.where(game.automaton.letters_with(mask), 0, -1).astype(np.int32)[None]
    return game.arena._replace(target=target, colour=np.zeros(target.shape, np.uint8))


def _can_keep(game: Game, mask: int) -> Nodes:
    """The cells from which some inputs keep the propositions of a mask, and X, for ever."""
    inside = _cells_with(game, mask)
    return passes.stay(_keeping(game, mask), np.zeros_like(inside), inside)


def _can_reach(game: Game, goal: Nodes, mask: int) -> Nodes:
    """The cells that can force a visit to `goal`, keeping a mask's propositions on the way."""
    time, choice = np.zeros((2, len(goal)), np.int32)
    return passes.attract(_keeping(game, mask), goal, _cells_with(game, mask), time, choice)


def _origin(game: Game) -> str:
    return "any cell" if game.problem.initial is None else "that part of initial"


def _cannot_stay(outcome: Outcome, starts: Nodes) -> tuple[str, Nodes] | None:
    """A set that must be kept for ever and is not, and the cells from which it was tried."""
    game, spec = outcome.game, outcome.game.spec
    always = demands.always_mask(spec)
    subject = "no input keeps the state" if game.problem.inputs else "the state may not stay"
    for mask in dict.fromkeys([always, always | spec.persistent] * demands.is_endless(spec)):
        cells, origin = _cells_with(game, mask), "any of its cells"
        if mask == always:
            cells, origin = cells & starts, _origin(game)
        if beneath("G", spec.skeleton) or not (_can_keep(game, mask) & cells).any():
            text = f"on this grid {subject} in {_named(game, mask)} for ever, from {origin}."
            return f"{place(game, mask)}: {text}", cells
    return None


def _cannot_arrive(outcome: Outcome, starts: Nodes) -> tuple[str, Nodes] | None:
    """A goal that is not reached from `initial` or from another goal, and the cells tried."""
    game, spec = outcome.game, outcome.game.spec
    always = demands.always_mask(spec)
    goals = [(mask, _cells_with(game, mask | always)) for mask in demands.goals(spec)]
    if spec.persistent:
        goals.insert(0, (spec.persistent, _can_keep(game, always | spec.persistent)))
    whole_game = spec.skeleton.op in ("F", "U") and len(goals) == len(game.arena.target) == 1
    for mask, goal in goals[:_MOST_GOALS]:
        kept = always | demands.held_until(spec, mask)
        reached = outcome.winning if whole_game else _can_reach(game, goal, kept)
        # A goal that is needed once is approached from those that the formula names before it.
        last = mask & (spec.persistent | demands.recurrent_mask(spec))
        origins = [(_origin(game), starts)] * (game.problem.initial is not None)
        origins += [(_named(game, other), at) for other, at in goals if last or other < mask]
        for name, cells in origins:
            if cells.any() and not (cells & reached).any():
                kind = "the lasting part of " * (mask == spec.persistent)
                guard = f" while it keeps {_named(game, kept)}" if kept else ""
                text = (
                    f"{place(game, mask)}: on this grid no actions are sure to bring the state "
                    f"from {name} to {kind}{_named(game, mask)}{guard}. They do so only from "
                    f"{percent(game.abstraction.layout.cells.share_of(reached))} of X."
                )
                return text, cells
    return None


def _lack_of_actions(game: Game, cells: Nodes) -> Iterator[str]:
    """Silent unless it is common, since at X's border a few cells always lack them."""
    numbers, periods, _ = sampled_actions(game, cells)
    stuck = np.flatnonzero(periods.max(axis=1) <= 0)
    if 4 * len(stuck) > len(numbers):
        one = stuck[len(stuck) // 2]
        lacks = " or ".join(text for code, text in _LACKS.items() if code in periods[one])
        yield (
            f"{percent(len(stuck) / len(numbers))} of a sample of those cells have no action at "
            f"all. At {point_text(game, centres(game, numbers[one]))}, each {lacks or 'is barred'}."
        )
