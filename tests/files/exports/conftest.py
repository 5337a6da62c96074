import functools

import pytest
from drafts import DRAFTS, refined
from support import problem_of, solved

from robabst_cli.reading.load import with_overrides
from robabst_cli.solving.abstracting import abstract
from robabst_cli.workflows.synthesis import synthesize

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
# Values that are unevenly spaced, and a signal.
GEARS = """
states:
  gear: {values: [0.1, 0.3, 1]}
  x: {range: [0, 10], step: 0.1, noise: 0.02}
signals: {load: {integers: [0, 1]}}
inputs: {up: {values: [0, 1]}}
update:
  gear: if(up == 1, if(gear == 0.1, 0.3, 1), if(gear == 1, 0.3, 0.1))
  x: 0.9*x + 0.8*gear
period: 1
margins: tracked
regions: {band: {x: [2, 6]}, top: gear == 1 or load == 1}
specification: F G band & G F top
"""
# A stop, a state without a sensor before one that has one, and a remembered input.
BLIND = """
states:
  push: {range: [-1, 1], step: 0.25, measured: false, uncertainty: 0.4}
  x: {range: [0, 2], step: 0.2, noise: 0.03, saturates: low}
inputs: {u: {range: [-1, 1], step: 0.5, max_change: 1}}
dynamics: {push: 8*(u - push), x: push}
period: 0.25
max_periods: 4
regions: {low: x <= 1.7}
initial: {push: 0, x: 0.5}
specification: G low
"""
_WRITTEN = {"blind": BLIND, "ring": RING, "decay": DECAY, "plane": PLANE, "gears": GEARS}
_WRITTEN |= {"cart": DRAFTS["cart"][0], "wheel": DRAFTS["ring"][0]}  # on automatic grids


@functools.cache
def _store(name, *overrides):
    problem = with_overrides(problem_of(_WRITTEN[name]), overrides)
    return refined(problem) if problem.automatic else abstract(problem)


@functools.cache
def _controller(name, *overrides):
    if name not in _WRITTEN:
        return solved(name, *overrides).controller
    store = _store(name, *(each for each in overrides if each != "--compact"))
    return synthesize(store, explain=False, compact="--compact" in overrides).controller


@pytest.fixture
def controller_of():
    return _controller
