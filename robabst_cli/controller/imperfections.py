"""Draws the noise, delays and disturbances of one run, within the problem's bounds."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from robabst_cli.problem.model import Problem

Draw = Literal["random", "extreme", "none"]


class Imperfections:
    def __init__(self, problem: Problem, draw: Draw, generator: np.random.Generator) -> None:
        self._draw, self._generator = draw, generator
        self._noise = np.array([float(state.noise - state.rounding) for state in problem.states])
        self._low = np.array([float(each.low) for each in problem.disturbances])
        self._high = np.array([float(each.high) for each in problem.disturbances])
        # The delay is the sum of two fixed bounds, and how it divides is not known.
        sensor_share = float(self._shares(1)[0])
        delay = 0.0 if draw == "none" else float(problem.delay)
        self._delays = np.array([sensor_share, 1 - sensor_share]) * delay
        self._push = self._shares(len(self._low))

    def _shares(self, count: int) -> NDArray[np.float64]:
        """Where in their ranges some values lie, from 0 to 1."""
        if self._draw == "none":
            return np.full(count, 0.5)
        shares = self._generator.random(count)
        return shares.round() if self._draw == "extreme" else shares

    def noise(self) -> NDArray[np.float64]:
        # Just short of the bound, so that adding it to the state cannot round past it.
        return (2 * self._shares(len(self._noise)) - 1) * self._noise * (1 - 1e-9)

    def delays(self) -> list[float]:
        """The sensor's and the actuator's, for one decision."""
        return (self._shares(2) * self._delays).tolist()

    def disturbance(self) -> NDArray[np.float64]:
        if self._draw == "none":
            return np.zeros(len(self._low)).clip(self._low, self._high)
        # An extreme push does most harm when it lasts.
        if self._draw == "random" or self._generator.random() < 0.2:
            self._push = self._shares(len(self._low))
        return self._low + self._push * (self._high - self._low)
