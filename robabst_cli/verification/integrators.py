"""Two ways to integrate a batch [state, trajectory] from time 0 to 1.

Each gives [point, state, trajectory] at `count` evenly spaced times, the last of which is 1.
"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from robabst_cli.verification.boxes import Array

Rate = Callable[[Array, Array | slice], Array]  # of some trajectories' states, and which they are

_TOLERANCE = 1e-7
_MOST_EVALUATIONS = 3000
_MOST_STEPS = 3000
_GAMMA = 1 / (2 + 2**0.5)


class TooStiffError(ArithmeticError):
    """The integrator cannot follow some trajectory of a batch."""


def in_step(rate: Rate, start: Array, count: int) -> Array:
    """As one system, by SciPy's explicit method: quick, if the plant is smooth and not stiff."""
    evaluations = 0

    def displacing(_: float, moved: Array) -> Array:
        nonlocal evaluations
        evaluations += 1
        if evaluations > _MOST_EVALUATIONS:
            raise TooStiffError
        return rate(start + moved.reshape(start.shape), slice(None)).ravel()

    solution = solve_ivp(
        displacing, (0, 1), np.zeros(start.size), t_eval=np.arange(1, count + 1) / count,
        first_step=0.25, rtol=_TOLERANCE, atol=_TOLERANCE,
    )  # fmt: skip
    if not solution.success:
        raise TooStiffError
    return start + solution.y.T.reshape(count, *start.shape)


def each_at_its_pace(rate: Rate, start: Array, count: int, tolerance: float) -> Array:
    """With a step size for each trajectory, so that one's switch does not hold up the others."""
    size = start.shape[1]
    points, states = np.empty((count, *start.shape)), start.copy()
    time, length, passed = np.zeros(size), np.full(size, 1 / count), np.zeros(size, np.int64)
    for _ in range(_MOST_STEPS):
        rows = np.flatnonzero(passed < count)
        if not len(rows):
            return points
        left = (passed[rows] + 1) / count - time[rows]
        step = np.minimum(length[rows], left)
        moved, error = _rosenbrock(rate, states[:, rows], rows, step, tolerance / 16)
        excess = np.nan_to_num(error / (tolerance * (1 + abs(moved).max(axis=0) / 10)), nan=1e9)
        good = excess <= 1
        length[rows] = step * (0.8 * (excess + 1e-9) ** (-1 / 3)).clip(0.1, 5)
        states[:, rows[good]] += moved[:, good]
        time[rows[good]] += step[good]
        arrived = rows[good & (step == left)]
        points[passed[arrived], :, arrived] = states[:, arrived].T
        passed[arrived] += 1
    raise TooStiffError


def _rosenbrock(
    rate: Rate, states: Array, rows: Array, step: Array, nudge: float
) -> tuple[Array, Array]:
    """One step's move and its error, by Shampine and Reichelt's formula of order 2 (ode23s)."""
    first, identity = rate(states, rows), np.eye(len(states))
    jacobian = np.array([rate(states + nudge * unit[:, None], rows) - first for unit in identity])
    try:
        inverse = np.linalg.inv(identity - (_GAMMA * step / nudge * jacobian).T)
    except np.linalg.LinAlgError:
        raise TooStiffError from None

    def solve(vectors: Array) -> Array:
        return np.einsum("kij,jk->ik", inverse, vectors)

    k1 = solve(first)
    middle = rate(states + step / 2 * k1, rows)
    k2 = solve(middle - k1) + k1
    last = rate(states + step * k2, rows)
    k3 = solve(last - (6 + 2**0.5) * (k2 - middle) - 2 * (k1 - first))
    return step * k2, step / 6 * abs(k1 - 2 * k2 + k3).max(axis=0)
