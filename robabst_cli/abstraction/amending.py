"""What no flow knows of an action: signals, missing sensors, last inputs and input limits."""

import numpy as np

from robabst_cli.abstraction.constraints import Constraints
from robabst_cli.abstraction.flows import Flows
from robabst_cli.abstraction.last_inputs import LastInputs
from robabst_cli.abstraction.model import LEAVES_X, NOT_OFFERED
from robabst_cli.abstraction.records import Batch, Results
from robabst_cli.native.arrays import Ints2, Shorts2

_ANYWHERE = 2.0**80  # steps; a box that reaches so far has no bound


class Amendments:
    def __init__(self, flows: Flows, last_inputs: LastInputs) -> None:
        self._flows, self._last_inputs, self._problem = flows, last_inputs, flows.problem
        written = flows.problem.input_constraints
        self._constraints = written and Constraints(flows.problem, written)

    def apply(self, batch: Batch, results: Results, inputs: Ints2) -> None:
        """Amends the actions of some grid inputs [stencil, slot]."""
        n, periods = len(self._flows.steps), results.periods
        choices = np.broadcast_to(inputs.clip(0).repeat(self._flows.holds.levels, 1), periods.shape)
        for i, state in enumerate(self._problem.states):
            if state.role == "signal":  # it may next be read as any of its values
                top = len(state.values) - 1
                at = (batch.centre[:, i] - self._flows.frame.first[i])[:, None, None]
                ends = (
                    np.array([-top, top])
                    if self._flows.layout.shared[i]
                    else np.array([0, top]) - at
                )
                results.successors[:, :, i] = ends
                results.tubes[:, :, i : i + 1] = 0
            elif not state.measured:  # prediction alone must give its next cell
                several = results.successors[:, :, i, 0] != results.successors[:, :, i, 1]
                periods[several & (periods > 0)] = NOT_OFFERED
        if self._problem.remembered:
            results.successors[:, :, n:] = self._last_inputs.offsets(batch.last, choices)[..., None]
            results.tubes[:, :, n:] = 0
        if self._last_inputs.limited:
            periods[~self._last_inputs.permits(batch.last, choices)] = NOT_OFFERED
        if self._constraints:
            self._constrain(self._constraints, batch, periods, choices)
        if self._problem.shortest_hold > 1:
            periods[periods > 0] *= self._problem.shortest_hold

    def _constrain(
        self, constraints: Constraints, batch: Batch, periods: Shorts2, choices: Ints2
    ) -> None:
        """An input acts from its start set on, for its hold and up to a delay more."""
        problem, inputs = self._problem, self._flows.field.inputs
        within = np.tile([-_ANYWHERE, _ANYWHERE], (len(self._flows.steps), 1))
        if problem.discrete or problem.semantics == "continuous":
            bounded = [not state.periodic for state in problem.states]
            within[bounded] = self._flows.frame.outer[bounded]
        always = constraints.hold(np.broadcast_to(within, (len(inputs), *within.shape)), inputs)
        stencil, action = np.nonzero((periods > 0) & ~always[choices])
        choice, held = choices[stencil, action], periods[stencil, action]
        kept = constraints.hold(batch.start[stencil].clip(*within.T[..., None]), inputs[choice])
        for hold in np.unique(held[kept]).tolist():
            rows = np.flatnonzero(kept & (held == hold))
            # The last step of a discrete-time hold is taken from the sample before its end.
            if time := hold + self._flows.holds.delay - problem.discrete:
                swept = self._flows.swept(batch, stencil[rows], choice[rows], time)
                kept[rows] = (swept.start_status >= LEAVES_X) & constraints.hold(
                    swept.start.clip(*within.T[..., None]), inputs[choice[rows]]
                )
        periods[stencil[~kept], action[~kept]] = NOT_OFFERED
