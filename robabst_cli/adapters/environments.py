"""A controller as a policy in Gymnasium, and its shield as a wrapper. One step is one period."""

from collections.abc import Callable
from typing import Any, SupportsFloat

import numpy as np

from robabst_cli.controller.table import Controller, Decision
from robabst_cli.errors import InputError
from robabst_cli.problem.vectors import Vector

try:
    import gymnasium
except ImportError as error:
    raise ImportError("robabst_cli.gym needs Gymnasium. Install robabst[gym].") from error

Measure = Callable[[Any], Vector]  # from an observation to a measurement


class OutsideError(RuntimeError):
    """The controller guarantees nothing from this observation."""


class _Actions:
    """A `Box` holds the inputs' values. `Discrete` counts the grid inputs, the last one fastest."""

    def __init__(self, controller: Controller, space: gymnasium.Space[Any]) -> None:
        self._space, self._inputs, problem = space, controller.inputs, controller.problem
        if isinstance(space, gymnasium.spaces.Discrete):
            if space.n != len(self._inputs) or any(each.passable for each in problem.inputs):
                raise InputError(
                    f"the environment has {space.n} actions. Give the input as many 'values'."
                )
        elif not isinstance(space, gymnasium.spaces.Box) or space.low.size != len(problem.inputs):
            names = ", ".join(problem.input_names)
            raise InputError(f"the action space {space} is neither Discrete nor a Box of {names}.")
        else:
            self._check_box(space, controller)

    def _check_box(self, space: gymnasium.spaces.Box, controller: Controller) -> None:
        """An environment would clip or round an action, and the proof is for the input as it is."""
        for each, low, high in zip(
            controller.problem.inputs, space.low.flat, space.high.flat, strict=True
        ):
            ends = np.array(each.passable or each.values, np.float64).astype(space.dtype)
            if ends.min() < low or ends.max() > high:
                raise InputError(
                    f"{each.name} goes beyond the actions, [{low:g}, {high:g}]. Narrow its range."
                )
        exact = space.dtype == np.float64 or (
            space.dtype == np.float32 and controller.problem.precision == "single"
        )
        if not exact and (
            controller.shield or (self._inputs.astype(space.dtype) != self._inputs).any()
        ):
            raise InputError(
                f"the environment's actions are {space.dtype}, and the proof does not cover "
                "rounding to that. Add 'precision: single' to the problem."
            )

    def input_of(self, action: Any) -> np.ndarray:
        if not isinstance(self._space, gymnasium.spaces.Discrete):
            return np.asarray(action, np.float64)
        if not self._space.contains(action):
            return np.full(self._inputs.shape[1], np.nan)
        return self._inputs[int(action - self._space.start)]

    def action_of(self, values: np.ndarray) -> Any:
        if isinstance(self._space, gymnasium.spaces.Discrete):
            return int(self._space.start + np.abs(self._inputs - values).sum(axis=1).argmin())
        return values.astype(self._space.dtype).reshape(self._space.shape or ())


def _require_guarantee(decision: Decision, measurement: Vector) -> None:
    if decision.status == "outside":
        raise OutsideError(
            f"the controller guarantees nothing from the measurement {measurement!r}: the episode "
            "began outside its winning set, or the environment is not the problem's plant."
        )


class Policy:
    """Call it with each observation to get an action, and `reset` it with the environment.

    Once the formula is settled it repeats its last action.
    """

    def __init__(
        self, controller: Controller, env: gymnasium.Env[Any, Any], measure: Measure = np.asarray
    ) -> None:
        self.loop, self._measure = controller.start(), measure
        self._actions = _Actions(controller, env.action_space)

    def reset(self) -> None:
        self.loop.reset()

    def __call__(self, observation: Any) -> Any:
        measurement = self._measure(observation)
        _require_guarantee(self.loop.tick(measurement), measurement)
        return self._actions.action_of(self.loop.held)


class Shielded(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Puts every action through a controller's shield.

    `info` gains `action`, which is what was applied, and `overridden`. `reset` draws again, up to
    `draws` times in all, until the episode starts in the winning set.
    """

    def __init__(
        self,
        env: gymnasium.Env[Any, Any],
        controller: Controller,
        measure: Measure = np.asarray,
        draws: int = 1000,
    ) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(
            self, controller=controller, measure=measure, draws=draws, _disable_deepcopy=True
        )
        gymnasium.Wrapper.__init__(self, env)
        controller.own_shield()
        self.loop, self._measure, self._draws = controller.start(), measure, draws
        self._actions = _Actions(controller, env.action_space)
        self._measurement: Vector | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self.loop.reset()
        for draw in range(self._draws):
            observation, info = self.env.reset(seed=None if draw else seed, options=options)
            self._measurement = self._measure(observation)
            if self.loop.controller.time_bound(self._measurement) is not None:
                return observation, info
        raise OutsideError(
            f"none of {self._draws:,} starts was in the controller's winning set. Start nearer to "
            "it, with the options of reset, or check that 'measure' gives the problem's states."
        )

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        if self._measurement is None:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        wanted = self._actions.input_of(action)
        decision = self.loop.tick(self._measurement, wanted)
        _require_guarantee(decision, self._measurement)
        overridden = False
        if decision.status == "apply":  # after done, nothing is left to guard
            action = self._actions.action_of(decision.input)
            overridden = not self.loop.controller.own_shield().is_wanted(
                decision.input, np.ravel(wanted)
            )
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._measurement = self._measure(observation)
        info = {**info, "action": action, "overridden": overridden}
        return observation, reward, terminated, truncated, info
