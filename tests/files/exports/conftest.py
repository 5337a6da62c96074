import functools

import pytest
from support import problem_of, solve, solved

from robabst_cli.reading.load import with_overrides

# Periodic with a step that no double holds, noisy, clipped, with memory and varying holds.
RING = """
states:
  θ: {range: [-pi, pi], step: 0.1, periodic: true, noise: 0.01}
  done: {range: [-0.33, 0.52], step: 0.1, noise: 0.07}
inputs:
  ω: {values: [-1, 0, 0.4, 1]}
  lift: {range: [-0.6, 0.6], step: 0.3}
dynamics: {θ: ω, done: lift - done}
period: 0.25
max_periods: 8
regions:
  a: {θ: [0.5, 1.5]}
  b: {θ: [-2.5, -1.5]}
specification: G F a & G F b
"""
DECAY = """
states: {x: {range: [-1, 2], step: 0.1}}
dynamics: {x: x^2 - x}
period: 0.5
regions: {rest: {x: [-0.3, 0.3]}}
specification: F rest
"""
PLANE = """
states:
  x: {range: [0.3, 2], step: 0.1}
  y: {range: [-1.5, -0.2], step: 0.05}
inputs:
  u: {values: [-1, 0.25, 1]}
  v: {range: [-0.4, 0.8], step: 0.4}
dynamics: {x: u, y: v}
period: 0.25
durations: fixed
regions:
  goal: {x: [1, 1.6], y: [-1, -0.6]}
  dock: {x: [0.4, 0.9]}
  all: {x: [0, 3]}
specification: F goal
"""
_WRITTEN = {"ring": RING, "decay": DECAY, "plane": PLANE}


@functools.cache
def _controller(name, *overrides):
    if name not in _WRITTEN:
        return solved(name, *overrides).controller
    return solve(with_overrides(problem_of(_WRITTEN[name]), overrides)).controller


@pytest.fixture
def controller_of():
    return _controller
