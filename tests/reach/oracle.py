"""Checks an abstraction's tables against trajectories. It reads the YAML text by itself."""

import itertools
import math

import numpy as np
import yaml
from scipy.integrate import odeint

_FUNCTIONS = {
    name: getattr(np, name)
    for name in (
        "sin",
        "cos",
        "tan",
        "tanh",
        "exp",
        "log",
        "sqrt",
        "abs",
        "pi",
        "sign",
        "where",
        "interp",
        "clip",
        "hypot",
        "cbrt",
    )
} | {"atan": np.arctan, "atan2": np.arctan2, "min": np.minimum, "max": np.maximum}
_PIECES = 24  # of a hold; a disturbance is constant on each


def _number(text):
    return float(eval(str(text), dict(_FUNCTIONS)))


class Plant:
    """Arrays are [state, trajectory]."""

    refinements = (2, 4, 16, 64, 256)

    def __init__(self, text):
        self.functions = dict(_FUNCTIONS)
        self.document = document = yaml.safe_load(text)
        states = list(document["states"].values())

        def column(read):
            return np.array([[_number(read(state))] for state in states])

        self.low, self.high = column(lambda s: s["range"][0]), column(lambda s: s["range"][1])
        self.step, self.noise = column(lambda s: s["step"]), column(lambda s: s.get("noise", 0))
        self.periodic = column(lambda s: s.get("periodic", False)) > 0
        ends = [[s.get("saturates") in (end, "both")] for end in ("low", "high") for s in states]
        stopping = np.reshape(ends, (2, -1, 1))
        self.floor, self.ceiling = np.where(
            stopping, [self.low, self.high], [[[-np.inf]], [[np.inf]]]
        )
        self.stops = stopping.any()
        low, high = (np.round(end / self.step, 9) for end in (self.low, self.high))
        self.first = np.where(self.periodic, np.ceil(low), np.floor(low + 0.5))
        count = np.where(self.periodic, np.round(high - low), np.ceil(high + 0.5) - self.first)
        self.count = count.astype(int)
        values = [each["values"] for each in document["inputs"].values()]
        self.inputs = np.array(list(itertools.product(*values)), float).T
        ranges = [each["range"] for each in document.get("disturbances", {}).values()]
        self.ranges = np.array(ranges, float).reshape(-1, 2)
        self.names = [*document["states"], *document["inputs"], *document.get("disturbances", {})]
        self.discrete = "update" in document
        equations = document["update" if self.discrete else "dynamics"].values()
        self.code = [compile(str(equation), "plant", "eval") for equation in equations]
        self.period, self.delay = _number(document["period"]), _number(document.get("delay", 0))
        self.continuous = not self.discrete and document.get("semantics") != "sampled"

    def field(self, x, u, w):
        x = x.clip(self.floor, self.ceiling) if self.stops else x
        scope = {**self.functions, **dict(zip(self.names, [*x, *u, *w], strict=True))}
        return np.array([eval(code, scope) + 0 * x[0] for code in self.code])

    def signals(self, rng, size, pieces):
        """[piece, disturbance, trajectory]: square waves between the extremes, some constant."""
        shape = (len(self.ranges), size)
        switches = rng.choice([0, 0, 1, 2, 6], shape) * rng.uniform(0.5, 1.5, shape)
        phase = rng.uniform(0, 2, shape) + switches * np.linspace(0, 1, pieces)[:, None, None]
        level = np.where(rng.random(shape) < 0.1, rng.random(shape), np.floor(phase) % 2)
        return self.ranges[:, :1] + level * np.diff(self.ranges)

    def _runge_kutta(self, x, u, signal, duration, steps):
        h, path = duration / len(signal) / steps, [x]
        for w in signal:
            for _ in range(steps):
                a = self.field(x, u, w)
                b = self.field(x + h / 2 * a, u, w)
                c = self.field(x + h / 2 * b, u, w)
                x = x + h / 6 * (a + 2 * b + 2 * c + self.field(x + h * c, u, w))
                x = x.clip(self.floor, self.ceiling) if self.stops else x
            path.append(x)
        return np.array(path)

    def flow(self, x, u, signal, duration):
        """The states after each piece, and each trajectory's estimated error in steps."""
        if self.discrete:
            image = self.field(x, u, signal[0]).clip(self.floor, self.ceiling)
            return np.array([x, image]), np.zeros(x.shape[1])
        path = self._runge_kutta(x, u, signal, duration, 1)
        error, rough = np.zeros(x.shape[1]), np.arange(x.shape[1])
        for steps in self.refinements:
            part = (x[:, rough], u[:, rough], signal[..., rough], duration[rough])
            finer = self._runge_kutta(*part, steps)
            error[rough] = (abs(finer - path[..., rough]) / self.step).max(axis=(0, 1))
            path[..., rough] = finer
            rough = rough[~(error[rough] < 1e-4)]
            if not len(rough):
                break
        return path, error


class ChatteringPlant(Plant):
    """On a switch, fixed steps chatter around the sliding motion, and converge only slowly."""

    refinements = (5,)

    def flow(self, x, u, signal, duration):
        path, error = super().flow(x, u, signal, duration)
        # Two step sizes can agree by chance, so allow for half a step at the greatest speed too.
        stride = (abs(np.diff(path, axis=0)) / self.step).max() / 10
        return path, error / 4 + (0 if self.discrete else stride / 8)


class StiffPlant(Plant):
    """By SciPy's LSODA, with `sign` and stops as ramps that are all but vertical."""

    def __init__(self, text):
        super().__init__(text)
        self.functions["sign"] = lambda x: np.tanh(1e6 * x)

    def flow(self, x, u, signal, duration):
        n, size = x.shape
        path = [x]
        for w in signal:

            def rates(flat, _, w=w):
                x = flat.reshape(size, n).T
                rate = self.field(x, u, w)
                room = np.where(rate < 0, x - self.floor, self.ceiling - x)
                return (rate * np.tanh(1e6 * room) * duration).T.ravel()

            times = [0, 1 / len(signal)]
            options = {"ml": n - 1, "mu": n - 1, "rtol": 1e-7, "atol": 1e-8, "mxstep": 10**5}
            path.append(odeint(rates, path[-1].T.ravel(), times, **options)[-1].reshape(size, n).T)
        return np.array(path), np.full(size, 1e-4)


def _available(plant, abstraction, rng, size):
    """Random cells, often at X's border, with an action that each has."""
    layout, tables = abstraction.layout, abstraction.tables
    shape = (len(plant.count), 20 * size)
    index = rng.integers(-1, plant.count + 1, shape).clip(0, plant.count - 1)
    action = rng.integers(0, layout.actions, shape[1])
    where = (*(index * ~np.array(layout.shared)[:, None]), action)
    has = tables.periods[where] > 0
    for k, axis in enumerate(layout.sliding_axes):
        first, last = tables.allowed[where][:, k].T
        has &= (first <= index[axis]) & (index[axis] <= last)
    kept = np.flatnonzero(has)[:size]
    return index[:, kept], tuple(each[kept] for each in where)


def _extreme(rng, shape):
    """Shares of a range: mostly its ends."""
    return np.where(rng.random(shape[-1]) < 0.8, rng.integers(0, 2, shape), rng.random(shape))


@np.errstate(all="ignore")
def escapes(text, abstraction, seed=0, size=1500, kind=Plant):
    """How many trajectories were tried, and for each broken promise the worst miss in steps."""
    plant, tables, rng = kind(text), abstraction.tables, np.random.default_rng(seed)
    assert tuple(plant.count.ravel()) == abstraction.layout.grid.shape
    index, where = _available(plant, abstraction, rng, size)
    size = index.shape[1]
    if size == 0:
        return 0, {}
    low = np.where(plant.periodic, -math.inf, plant.low)
    high = np.where(plant.periodic, math.inf, plant.high)
    centre, reach = (plant.first + index) * plant.step, plant.step / 2 + plant.noise
    seen = np.maximum(centre - reach, low), np.minimum(centre + reach, high)
    x = seen[0] + _extreme(rng, index.shape) * (seen[1] - seen[0])
    lead, error = x[None], np.zeros(size)
    if plant.delay:
        earlier = plant.inputs[:, rng.integers(0, plant.inputs.shape[1], size)]
        wait = plant.delay * _extreme(rng, (size,))
        lead, error = plant.flow(x, earlier, plant.signals(rng, size, 4), wait)
    hold = tables.periods[where] * plant.period - plant.delay * _extreme(rng, (size,))
    applied = plant.inputs[:, where[-1] // abstraction.layout.holds]
    path, more = plant.flow(lead[-1], applied, plant.signals(rng, size, _PIECES), hold)
    slack = 1e-7 + 8 * (error + more)

    def outside(points, first, last):
        return (np.maximum(first - points, points - last) / plant.step).max(axis=(0, 1)) - slack

    def grown(growth):
        below, above = growth.astype(float).T
        return seen[0] - below * plant.step, seen[1] + above * plant.step

    whole = np.concatenate([lead, path])
    misses = {
        "start": outside(lead, *grown(tables.starts[where[:-1]])),
        "X": outside(whole if plant.continuous else path[-1:], low, high),
    }
    if plant.continuous:
        misses["tube"] = outside(whole, *grown(tables.tubes[where]))
    first, last = tables.successors[where].T + index
    middle = (plant.first + (first + last) / 2) * plant.step
    turn = plant.count * plant.step
    measured = np.array([path[-1] - plant.noise, path[-1] + plant.noise]).clip(low, high)
    measured -= plant.periodic * turn * np.round((measured - middle) / turn)
    half = (last - first + 1) / 2 * plant.step
    misses["successors"] = outside(measured, middle - half, middle + half)
    return size, {name: each.max() for name, each in misses.items() if not (each <= 0).all()}
