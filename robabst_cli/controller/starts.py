"""Random first states for replays."""

import numpy as np

from robabst_cli.controller.scales import Floats
from robabst_cli.controller.table import DONE, Controller
from robabst_cli.language.regions import AllOf, AnyOf, Between, Region
from robabst_cli.problem.evaluation import domain_bounds, membership, wrapped

_MOST_DRAWS = 200


class Starts:
    def __init__(self, controller: Controller) -> None:
        self._problem, self._grid = controller.problem, controller.grid
        self._domain = domain_bounds(self._problem)
        self._in_initial = membership(self._problem, self._problem.initial or AllOf(()))
        under_way = controller.winning.ravel() & (controller.table.input[0] != DONE)
        preferences = (controller.initial_cells, under_way, controller.winning)
        self._cells = np.flatnonzero(next(cells for cells in preferences if cells.any()))

    def _into_domain(self, state: Floats) -> Floats:
        return state.clip(*self._domain)

    def draw(self, noise: Floats, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """A true state whose measurement wins, and the noise on that measurement.

        The state is in `initial`; or, if that is too thin to hit, in a cell that it needs.
        """
        initial, steps = self._problem.initial, np.array(self._grid.steps, np.float64)
        for _ in range(_MOST_DRAWS):
            centre = self._grid.centre(self._grid.index_of(int(generator.choice(self._cells))))
            within = steps * generator.uniform(-0.499, 0.499, len(steps))
            measurement = self._into_domain(centre + within)
            state = self._into_domain(measurement - noise)
            if initial is None:
                break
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
