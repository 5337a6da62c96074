"""Random first states for replays."""

import numpy as np

from robabst_cli.controller.scales import Floats
from robabst_cli.controller.table import DONE, Controller
from robabst_cli.language.regions import AllOf, AnyOf, Between, Region
from robabst_cli.problem.evaluation import domain_bounds, membership, wrapped

_MOST_DRAWS = 200


class Starts:
    def __init__(self, controller: Controller) -> None:
        self._problem, self._cells = controller.problem, controller.cells
        self._domain = domain_bounds(self._problem)
        self._in_initial = membership(self._problem, self._problem.initial or AllOf(()))
        winning = controller.winning.ravel() & self._cells.opening
        under_way = winning & (controller.table.input[0] != DONE)
        preferences = (controller.initial_cells, under_way, winning)
        self._among = np.flatnonzero(next(cells for cells in preferences if cells.any()))
        if any(any(axis.rest) for axis in self._cells.grid.axes):  # some cells lie beyond X
            in_x = self._cells.shares()[self._among] > 0
            self._among = self._among[in_x == in_x.any()]
        self._volumes = None if self._cells.uniform else self._cells.shares()[self._among].cumsum()

    def _measurement(self, generator: np.random.Generator) -> Floats:
        """A point of one of the cells, spread by volume."""
        if self._volumes is None:
            cell = int(generator.choice(self._among))
        else:
            cell = int(
                self._among[self._volumes.searchsorted(generator.uniform(0, self._volumes[-1]))]
            )
        axes = self._cells.grid.states
        first, last = self._cells.boxes(cell)[: len(axes)].T
        widths = (last - first + 1) * np.array([axis.step for axis in axes], np.float64)
        within = widths * generator.uniform(-0.499, 0.499, len(widths))
        point = self._cells.centre(cell) + within
        for i, axis in enumerate(axes):
            if axis.values:
                point[i] = axis.points[generator.integers(first[i], last[i] + 1)]
        for i, state in enumerate(self._problem.states):
            if state.estimate is not None:
                point[i] = state.estimate
        return self._into_domain(point)

    def _into_domain(self, state: Floats) -> Floats:
        return state.clip(*self._domain)

    def draw(self, noise: Floats, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """A true state whose measurement wins, and the noise on that measurement.

        The state is in `initial`; or, if that is too thin to hit, in a cell that it needs.
        """
        initial = self._problem.initial
        # A leaf may be far larger than `initial`, on whose faces the moved states would pile up.
        unmoved = 0 if self._cells.uniform else _MOST_DRAWS // 2
        for attempt in range(_MOST_DRAWS):
            measurement = self._measurement(generator)
            state = self._into_domain(measurement - noise)
            if initial is None:
                break
            moved = state
            if attempt >= unmoved:
                moved = self._into_domain(self._towards(initial, state.copy(), generator))
            if self._in_initial(wrapped(self._problem, moved)):
                return moved, noise
        return state, measurement - state

    def _towards(self, region: Region, state: Floats, generator: np.random.Generator) -> Floats:
        """Moves a state into a region's boxes, which may be single points."""
        if isinstance(region, Between):
            axis = self._problem.state_names.index(region.state)
            state[axis] = min(max(state[axis], float(region.low)), float(region.high))
        elif isinstance(region, AllOf):
            for part in region.parts:
                self._towards(part, state, generator)
        elif isinstance(region, AnyOf) and region.parts:
            self._towards(region.parts[generator.integers(len(region.parts))], state, generator)
        return state
