"""Small problems without steps, one of each kind that an automatic grid must serve."""

import numpy as np
from support import problem_of

from robabst_cli.abstraction.cells import Cells, whole
from robabst_cli.solving.abstracting import abstract
from robabst_cli.solving.refining.limits import Limits

CART = """
states:
  x: {range: [-2, 2], noise: 0.02}
  v: {range: [-1.5, 1.5], noise: 0.02}
inputs: {u: {range: [-2, 2]}}
disturbances: {w: {range: [-0.05, 0.1]}}
dynamics: {x: v, v: u - v + 0.3*sin(x) + w}
period: 0.1
delay: 0.02
regions: {home: {x: [-0.6, 0.6], v: [-0.7, 0.7]}, fast: v >= 1.3}
specification: G !fast & F G home
"""
RING = """
states: {angle: {range: [-pi, pi], periodic: true, noise: 0.05}}
inputs: {u: {values: [-1, 0, 1]}}
dynamics: {angle: u + 0.3*sin(angle)}
period: 0.2
delay: 0.02
regions: {seam: {angle: [2.7, -2.7]}, east: {angle: [-0.6, 0.2]}, pit: 0.5 < angle < 0.6}
specification: G !pit & G F seam & G F east
"""
MAP = """
states: {x: {range: [-2, 2], noise: 0.03}}
inputs: {u: {range: [-0.2, 0.2]}}
disturbances: {w: {range: [-0.01, 0.01]}}
update: {x: 1.05*x + u + w}
period: 1
regions: {home: {x: [0.9, 1.3]}, wall: x <= -1.8}
specification: G !wall & F G home
"""
DRAFTS = {
    "cart": (CART, {}),
    "ring": (RING, {}),
    "map": (MAP, {}),
    "sampled": (RING, {"semantics": "sampled"}),
    "fixed": (RING, {"semantics": "sampled", "durations": "fixed"}),
    "longest": (RING, {"durations": "longest", "max_periods": "3", "specification": "!pit U seam"}),
    "local": (RING, {"margins": "local"}),
    "none": (MAP, {"margins": "none"}),
}


def draft(name):
    text, changes = DRAFTS[name]
    return problem_of(text, **changes)


def refined(problem, cells=500):
    return abstract(problem, 1, limits=Limits(max_cells=cells))


def random_cells(grid, count, rng):
    """A tree with cuts anywhere."""
    cells, boxes = Cells(grid), whole(grid)
    while len(boxes) < min(count, grid.cells):
        leaf, axis = rng.choice(np.argwhere(boxes[..., 0] < boxes[..., 1]))
        cut = rng.integers(*boxes[leaf, axis]) + 1
        cells = cells.split(np.array([leaf]), np.array([axis]), np.array([cut]))
        boxes = cells.leaves
    return cells
