"""Finds and proves a quadratic bound on how trajectories diverge, for `method: lyapunov`.

If J'P + PJ <= 2 * rate * P for every Jacobian J on a box, the P-distance between two trajectories
in that box grows no faster than e^(rate * t). The search for P is numerical; the proof is exact.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from robabst_cli.errors import InputError
from robabst_cli.language.expression import ZERO, Expr, node, variable
from robabst_cli.problem.model import Problem
from robabst_cli.reach.derivatives import differentiate
from robabst_cli.reach.field import Field, scaled_rates
from robabst_cli.reach.flow import Divergence
from robabst_cli.sets.rounding import enclose, float_above, float_below
from robabst_cli.sets.tape import enclose_over

_MOST_BOXES = 200_000
_MOST_UNCERTAIN_ENTRIES = 8  # more than this are bounded together, not corner by corner


def find_divergence(
    problem: Problem,
    field: Field,
    units: Sequence[Fraction],
    box: Sequence[tuple[Fraction, Fraction]],
    horizon: float,
) -> Divergence:
    """A bound on `box`, in `units`, chosen to be tight after `horizon` periods."""
    n = len(box)
    jacobian, drive = _ranges(problem, field, units, box)
    if np.isnan(jacobian).any() or np.isnan(drive).any():
        raise InputError(
            f"{problem.place('method')}: method 'lyapunov' needs a bound on the Jacobian over all "
            "of X, and there is none (a pole, or sqrt or log near 0). Use 'zonotope'."
        )
    corners, slack = _corners(jacobian.reshape(n, n, 2))
    metric = _search_metric(corners, slack, horizon)
    exact = _exactly(metric)
    rate = _estimate_rate(metric, corners, slack)
    nudge = 1e-9 * (1 + abs(rate))
    while not _proves(exact, Fraction(rate + nudge), corners, slack):
        nudge *= 10
    sizes = np.abs(drive).max(axis=1)
    return Divergence(
        metric=np.abs(metric),
        axes=np.array([_root_above(1 / _pivots(_last(exact, i))[-1]) for i in range(n)]),
        box=np.array([(float_above(low), float_below(high)) for low, high in box]),
        rate=rate + nudge,
        drive=_root_above(_exactly(sizes) @ abs(exact) @ _exactly(sizes)),
    )


def _ranges(
    problem: Problem,
    field: Field,
    units: Sequence[Fraction],
    box: Sequence[tuple[Fraction, Fraction]],
) -> tuple[np.ndarray, np.ndarray]:
    """Over the box and all inputs: the Jacobian's entries, and what disturbances add to rates."""
    n, states = len(box), problem.state_names
    disturbances = [each.name for each in problem.disturbances]
    rates = scaled_rates(problem, units)
    columns = [differentiate(rates, name) for name in states]
    entries = [column[i] for i in range(n) for column in columns]
    exprs = entries + _disturbance_effect(rates, disturbances) + rates
    middle = field.disturbances.sum(axis=1, keepdims=True) / 2
    fixed = np.concatenate([field.disturbances, middle.repeat(2, axis=1)])
    pieces = min(64, max(1, int((_MOST_BOXES / len(field.inputs)) ** (1 / n))))
    cuts = [np.linspace(*enclose(low, high), pieces + 1) for low, high in box]
    parts = np.array(list(itertools.product(*(list(itertools.pairwise(cut)) for cut in cuts))))
    names = [*states, *problem.input_names, *disturbances, *(f"{w} middle" for w in disturbances)]
    low, high = np.full(len(exprs), np.inf), np.full(len(exprs), -np.inf)
    for batch in np.array_split(field.inputs, -(-len(field.inputs) * len(parts) // 20_000)):
        boxes = np.empty((len(batch), len(parts), len(names), 2))
        boxes[:, :, :n] = parts
        boxes[:, :, n : n + batch.shape[1]] = batch[:, None]
        boxes[:, :, n + batch.shape[1] :] = fixed
        ranges = enclose_over(exprs, names, boxes.reshape(-1, len(names), 2))
        low = np.minimum(low, ranges[..., 0].min(axis=0, initial=np.inf))
        high = np.maximum(high, ranges[..., 1].max(axis=0, initial=-np.inf))
    hull = np.column_stack([low, high])
    if np.isnan(hull[-n:]).any():  # a slope may be finite where the rate itself is undefined
        hull[:] = np.nan
    return hull[: n * n], hull[n * n : -n]


def _disturbance_effect(rates: list[Expr], disturbances: list[str]) -> list[Expr]:
    """Mean-value forms that enclose f(x, u, w) - f(x, u, middle) over all w."""
    effect = [ZERO] * len(rates)
    for name in disturbances:
        away = node("sub", variable(name), variable(f"{name} middle"))
        slopes = differentiate(rates, name)
        pairs = zip(effect, slopes, strict=True)
        effect = [node("add", total, node("mul", slope, away)) for total, slope in pairs]
    return effect


def _corners(jacobian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matrices whose hull, widened by `slack` in each entry, holds an interval matrix."""
    low, high = jacobian[..., 0], jacobian[..., 1]
    slack = np.nextafter(high - low, np.inf)
    widest = np.argsort(-slack, axis=None, kind="stable")[:_MOST_UNCERTAIN_ENTRIES]
    varied = [entry for entry in widest if slack.flat[entry] > 1e-9 * slack.max() + 1e-12]
    corners = []
    for choice in itertools.product((low, high), repeat=len(varied)):
        corners.append((low + high) / 2)
        for entry, side in zip(varied, choice, strict=True):
            corners[-1].flat[entry] = side.flat[entry]
    slack = slack / 2 + np.spacing(np.abs(jacobian).max(axis=2)) * 2
    slack.flat[varied] = 0
    return np.array(corners), slack


def _form(metric: np.ndarray, corner: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """A symmetric matrix that is at least J'P + PJ for every J within `slack` of `corner`."""
    loose = abs(metric) @ slack
    product = metric @ corner
    return product + product.swapaxes(-1, -2) + np.diag((loose + loose.T).sum(axis=1))


def _estimate_rate(metric: np.ndarray, corners: np.ndarray, slack: np.ndarray) -> float:
    inverse = np.linalg.inv(np.linalg.cholesky(metric))
    return float(np.linalg.eigvalsh(inverse @ _form(metric, corners, slack) @ inverse.T).max() / 2)


def _search_metric(corners: np.ndarray, slack: np.ndarray, horizon: float) -> np.ndarray:
    """The P that makes the bound on a unit cube's flow smallest, as far as the search gets."""
    from scipy.optimize import minimize

    n = len(slack)

    def metric_of(parameters: np.ndarray) -> np.ndarray:
        factor = np.zeros((n, n))
        factor[np.tril_indices(n)] = np.clip(parameters, -5, 5)
        np.fill_diagonal(factor, np.exp(factor.diagonal()))
        metric = factor @ factor.T
        # Few digits keep the result the same from one machine to the next.
        return np.round((metric + metric.T) / 2 / metric.max(), 6) + 1e-5 * np.eye(n)

    def log_width(parameters: np.ndarray) -> float:
        metric = metric_of(parameters)
        shape = np.log(np.linalg.inv(metric).diagonal() * np.abs(metric).sum()).mean() / 2
        return shape + horizon * _estimate_rate(metric, corners, slack)

    start = np.zeros(n * (n + 1) // 2)
    options = {"initial_simplex": np.vstack([start, np.eye(len(start)) / 2]), "maxfev": 2000}
    return metric_of(minimize(log_width, start, method="Nelder-Mead", options=options).x)


def _exactly(array: np.ndarray) -> Any:
    return np.vectorize(Fraction, otypes=[object])(array)


def _pivots(matrix: Any) -> list[Fraction]:
    """The pivots of Gaussian elimination, up to the first that is not positive."""
    pivots = []
    while len(matrix):
        pivots.append(matrix[0, 0])
        if pivots[-1] <= 0:
            break
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:]) / pivots[-1]
    return pivots


def _last(matrix: Any, index: int) -> Any:
    """A row and column moved to the end, where the pivot is 1 / inverse[index, index]."""
    order = [*(i for i in range(len(matrix)) if i != index), index]
    return matrix[np.ix_(order, order)]


def _proves(metric: Any, rate: Fraction, corners: np.ndarray, slack: np.ndarray) -> bool:
    if _pivots(metric)[-1] <= 0:
        raise ArithmeticError("the metric is not positive definite")
    forms = (_form(metric, _exactly(corner), _exactly(slack)) for corner in corners)
    return all(_pivots(2 * rate * metric - form)[-1] > 0 for form in forms)


def _root_above(value: Fraction) -> float:
    return math.nextafter(math.sqrt(float_above(value)), math.inf)
