"""Small plants with a shield, each of which strains another part of its proof."""

import functools

from support import problem_of

from robabst_cli.reading.load import with_overrides
from robabst_cli.solving.abstracting import abstract
from robabst_cli.solving.refining.limits import Limits
from robabst_cli.workflows.synthesis import synthesize

PLANTS = {
    # By hand: |x| <= 1 must hold, and a period moves it by at most 0.1.
    "line": """
states: {x: {range: [-2, 2], step: 0.01}}
inputs: {u: {range: [-1, 1], step: 1}}
dynamics: {x: u}
period: 0.1
max_periods: 2
regions: {safe: {x: [-1, 1]}, goal: {x: [0.5, 0.8]}}
specification: G safe
""",
    # An automatic grid that remembers its last input.
    "cart": """
states: {x: {range: [-1, 1], noise: 0.01}, v: {range: [-1.5, 1.5], noise: 0.02}}
inputs: {u: {range: [-2, 2], step: 1}}
disturbances: {w: {range: [-0.1, 0.1]}}
dynamics: {x: v, v: u + w}
period: 0.1
delay: 0.05
regions: {safe: {x: [-0.8, 0.8]}}
specification: G safe
""",
    # Its band is too narrow for any input to pass without the clamp.
    "narrow": """
states: {x: {range: [-2, 2], step: 0.02, noise: 0.3}}
inputs: {u: {range: [-1, 1], step: 0.5}}
dynamics: {x: u}
period: 0.1
max_periods: 2
margins: tracked
regions: {safe: {x: [-0.8, 0.8]}}
specification: G safe
""",
    # Far faster between its grid inputs than at them, which counts during the delay too.
    "between": """
states: {x: {range: [-2, 2], step: 0.02}}
inputs: {u: {range: [-1, 1], step: 1}}
dynamics: {x: 'u + if(u > 0.1 and u < 0.4, 5, 0)'}
period: 0.1
delay: 0.1
remember_input: true
margins: tracked
max_periods: 2
regions: {safe: {x: [-1.5, 1.5]}}
specification: G safe
""",
    # Two inputs, one of them listed; a seam; and an obstacle that can be passed on either side.
    "ring": """
states:
  θ: {range: [-pi, pi], step: 0.2, periodic: true, noise: 0.02}
  y: {range: [0, 2], step: 0.1, noise: 0.01, saturates: low}
inputs: {turn: {values: [-1, 0, 0.3]}, lift: {range: [-1, 1], step: 1}}
dynamics: {θ: turn, y: lift}
period: 0.25
max_periods: 2
margins: tracked
regions: {post: {θ: [2.8, 3.6], y: [0.5, 1.2]}}
specification: G !post
""",
    # Memory, a signal, and a formula that can be done, in discrete time.
    "gate": """
states: {x: {range: [0, 10], step: 0.1, noise: 0.05}}
signals: {alarm: {values: [0, 1]}}
inputs: {u: {range: [-0.5, 0.5], step: 0.25}}
update: {x: x + u}
period: 1
regions: {key: x <= 2, beyond: x >= 6, rail: x <= 9 or alarm == 0}
specification: (!beyond W key) & G rail
""",
}


@functools.cache
def shielded(name, *overrides):
    """The abstraction and the synthesis."""
    changes = [each for each in overrides if each != "--compact"]
    problem = with_overrides(problem_of(PLANTS[name], shield=True), changes)
    abstraction = abstract(problem, 1, limits=Limits(max_cells=450))
    return abstraction, synthesize(abstraction, compact="--compact" in overrides)


def controller_with_shield(name, *overrides):
    return shielded(name, *overrides)[1].controller
