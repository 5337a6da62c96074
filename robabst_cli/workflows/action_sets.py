"""The sets of one action of a store, in the user's units, for a picture."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robabst_cli.abstraction.layout import Allowances, keeps_tubes, radius_binds
from robabst_cli.controller.scales import typical_lengths
from robabst_cli.errors import InputError
from robabst_cli.files.store import Header
from robabst_cli.plots.actions import ActionSets
from robabst_cli.problem.evaluation import domain_bounds, plant_function
from robabst_cli.problem.model import Problem
from robabst_cli.reach.field import input_values
from robabst_cli.workflows.inspection import Offer, cell_index, cells_in, describe_cell, offers

Floats = NDArray[np.float64]

_CELLS_TRIED = 200
_TRAJECTORIES = 3000
_CORNERS = 16
_INSTANTS = 25
_OUTWARD = np.array([-1.0, 1.0])


def action_sets(
    header: Header, state: Sequence[float] | None, applied: Sequence[float] | None
) -> ActionSets:
    """An input's longest hold. By default, near the middle of X, the input that moves farthest."""
    problem, cells, grid = header.problem, header.layout.cells, header.layout.grid
    index = _cell_with_action(header, state, applied)
    n = len(grid.states)
    box, steps = cells.boxes(cells.at(index))[:n], np.array(grid.steps[:n], np.float64)
    centre, widths = np.array(cells.centre(cells.at(index))), np.diff(box) + 1
    longest = {each.choice: each for each in offers(header, index, applied) if each.status > 0}

    def distance(offer: Offer) -> float:
        return float(np.linalg.norm((offer.landing[:n] - box).sum(axis=1) / widths[:, 0]))

    offer = max(longest.values(), key=distance)
    values, duration = input_values(problem)[offer.choice], float(offer.status * problem.period)
    domain = domain_bounds(problem).T

    def grown(box: Floats, growth: Any) -> Floats:
        """`growth` is in steps. The result is cut off at X."""
        widened = box + _OUTWARD * steps[:, None] * np.asarray(growth, np.float64)
        return widened.clip(domain[:, :1], domain[:, 1:])

    allowances, cell = Allowances.of(problem), cells.extents(box)
    seen = grown(cell, np.array(allowances.noise[:n], np.float64)[:, None])
    start = grown(seen, offer.start[:n] * widths)
    finite = {
        i: axis.points[box[i, 0] : box[i, 1] + 1]
        for i, axis in enumerate(grid.states)
        if axis.values
    }
    paths = _trajectories(problem, start, finite, values.tolist(), duration)
    radius = (
        centre[:, None] + _OUTWARD * (steps * np.array(allowances.radius[:n], np.float64))[:, None]
    )
    # Unless the radius binds, it only limits the holds that are longer than one period.
    within = bool((np.abs(paths - centre) <= radius[:, 1] - centre).all())
    limited = radius_binds(problem) or (problem.durations != "fixed" and within)
    ends = np.nan_to_num(paths[:, -1]).mean(axis=0)
    successors = cells.bounds(cells_in(cells, offer.landing))
    landing = cells.extents(offer.landing)
    return ActionSets(
        centre=centre,
        input=values,
        duration=duration,
        cell=cell,
        start=start,
        tube=grown(seen, offer.tube[:n] * widths) if keeps_tubes(problem) else None,
        radius=radius if limited and cells.uniform else None,
        landing=_nearest_turn(problem, landing, ends) if problem.margins == "tracked" else None,
        successors=_nearest_turn(problem, successors, ends),
        paths=paths,
    )


def _cell_with_action(
    header: Header, state: Sequence[float] | None, applied: Sequence[float] | None
) -> tuple[int, ...]:
    low, high = np.array([axis.bounds for axis in header.layout.grid.states]).T
    # A little off the middle, where plants tend to be at rest; then ever farther out.
    draws = np.random.default_rng(0).uniform(-0.5, 0.5, (_CELLS_TRIED, len(low)))
    shares = 0.5 + draws * np.linspace(0.3, 1, _CELLS_TRIED)[:, None]
    points, grid = low + shares * (high - low), header.layout.grid
    for i, axis in enumerate(grid.states):
        if axis.values:
            points[:, i] = np.take(axis.points, (shares[:, i] * axis.count).astype(int))
    for candidate in points.tolist() if state is None else [state]:
        index = cell_index(grid, candidate)
        if any(each.status > 0 for each in offers(header, index, applied)):
            return index
    described = describe_cell(header, candidate, applied)
    causes = ", ".join(sorted({each["cause"] for each in described["unavailable"]}))
    subject = f"none of {_CELLS_TRIED} cells tried has an" if state is None else "this cell has no"
    raise InputError(
        f"{header.path}: {subject} action{'' if applied is None else ' under this input'} "
        f"({causes or 'not offered'}). Choose another with --state and --input; "
        "'robabst inspect' lists them."
    )


def _nearest_turn(problem: Problem, boxes: Floats, near: Floats) -> Floats:
    """Boxes, moved by whole turns of their periodic states to lie near a point."""
    turn = np.array([float(state.high - state.low) for state in problem.states])
    periodic = np.array([state.periodic for state in problem.states])
    return boxes + (periodic * turn * np.round((near - boxes.mean(axis=-1)) / turn))[..., None]


def _trajectories(
    problem: Problem,
    start: Floats,
    finite: dict[int, list[float]],
    applied: list[float],
    hold: float,
) -> Floats:
    """From corners and inner points, each under a constant, extreme disturbance."""
    from scipy.integrate import solve_ivp

    generator, n = np.random.default_rng(0), len(start)
    shares = generator.uniform(size=(_TRAJECTORIES, n))
    shares[:_CORNERS] = np.arange(_CORNERS)[:, None] >> np.arange(n) % 4 & 1
    points = start[:, 0] + shares * (start[:, 1] - start[:, 0])
    for i, values in finite.items():
        points[:, i] = generator.choice(values, _TRAJECTORIES)
    pushes = [
        generator.choice([float(each.low), float(each.high)], _TRAJECTORIES)
        for each in problem.disturbances
    ]
    plant = plant_function(problem, on_arrays=True)

    def dynamics(_: float, flat: Floats) -> Floats:
        values = plant([*flat.reshape(-1, n).T, *applied, *pushes])
        return np.column_stack([np.broadcast_to(each, _TRAJECTORIES) for each in values]).ravel()

    if problem.discrete:
        samples = [points]
        for _ in range(round(hold / float(problem.period))):
            samples.append(dynamics(0, samples[-1]).reshape(-1, n))
        kept = np.linspace(0, len(samples) - 1, min(len(samples), _INSTANTS)).round().astype(int)
        return np.stack([samples[each] for each in kept], axis=1)
    # Each trajectory is coupled only to itself, so a stiff plant needs just a banded Jacobian.
    solution = solve_ivp(
        dynamics, (0, hold), points.ravel(), "LSODA", np.linspace(0, hold, _INSTANTS),
        rtol=1e-9, atol=1e-7 * typical_lengths(problem).min(), lband=n - 1, uband=n - 1,
    )  # fmt: skip
    return solution.y.reshape(_TRAJECTORIES, n, -1).transpose(0, 2, 1)
