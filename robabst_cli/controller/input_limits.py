"""Judges a run's inputs by `max_change` and `input_constraints`."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.judge import SLACK
from robabst_cli.controller.scales import Floats, typical_lengths
from robabst_cli.problem.evaluation import membership, wrapped
from robabst_cli.problem.model import Problem, State

_ROUNDING = {"double": 2.0**-50, "single": 2.0**-23}  # of the values compared


class InputLimits:
    """Of one run. They bind commands, and not what acts before the first."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._command = problem, np.zeros(0)
        self._most = np.array([float(each.max_change or np.inf) for each in problem.inputs])
        self._acting, self._holds = False, None
        if problem.input_constraints:
            zero, one = Fraction(0), Fraction(1)
            inputs = (State(u, zero, one, one, zero, None, False) for u in problem.input_names)
            joint = replace(problem, states=(*problem.states, *inputs))
            self._holds = membership(joint, problem.input_constraints)
            nudges = np.diag(SLACK * typical_lengths(problem))
            self._nudges = np.array([0 * nudges[0], *nudges, *-nudges])

    def commanded(self, command: Floats) -> str:
        """Says how a new command violates the run, if it does."""
        before, self._command = self._command, command
        if not len(before):
            return ""
        rounding = _ROUNDING[self._problem.precision] * (abs(command) + abs(before))
        beyond = abs(command - before) > self._most + rounding
        names = [name for name, at in zip(self._problem.input_names, beyond, strict=True) if at]
        return f"changed {names[0]} by more than its max_change" if names else ""

    def took_effect(self) -> None:
        self._acting = True

    def kept(self, points: Floats, applied: Floats) -> NDArray[np.bool_]:
        """For points [..., state] and inputs [..., input]. A point without a value passes."""
        assert self._holds
        around = wrapped(self._problem, points[..., None, :] + self._nudges)
        inputs = np.broadcast_to(applied[..., None, :], (*around.shape[:-1], applied.shape[-1]))
        kept = self._holds(np.concatenate([around, inputs], axis=-1)).any(axis=-1)
        return np.asarray(kept | np.isnan(points).any(axis=-1))

    def read(self, points: Floats, applied: Floats) -> tuple[int, str] | None:
        """The first of these points at which the input that acts violates the run, and how."""
        if not (self._holds and self._acting) or (kept := self.kept(points, applied)).all():
            return None
        return int(kept.argmin()), "broke input_constraints"
