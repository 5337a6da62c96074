"""What the three reach methods share: the flow of a box of initial states, as working arrays.

After some time, a trajectory from `origin + offset`, with |offset| <= `extent`, lies within
`spread` of `centre + linear @ offset`. One flow thus serves every smaller box inside its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from robabst_cli.native.arrays import Floats1, Floats2, Floats3, Longs1
from robabst_cli.reach.field import Field

R = TypeVar("R")

ZONOTOPE, ONE_STEP, LYAPUNOV = range(3)
METHODS = {"zonotope": ZONOTOPE, "one-step": ONE_STEP, "lyapunov": LYAPUNOV}

# How many generators of past errors the zonotope keeps before it merges some.
_GENERATORS_PER_STATE = 8
_GENERATORS_PER_COLUMN = 16
# How often a step of a stiff plant may be doubled beyond the reach of its series.
MOST_DOUBLINGS = 10


class Divergence(NamedTuple):
    """A proved bound: on `box`, the distance sqrt(d' @ metric @ d) between a trajectory and an
    undisturbed one grows at most like d' = rate * d + drive."""

    metric: Floats2  # the sizes of the entries, rounded up
    axes: Floats1  # the half-widths of the unit ball, rounded up
    box: Floats2  # [state] -> low, high, rounded inward
    rate: float
    drive: float


class Method(NamedTuple):
    kind: int
    units: Floats1  # the size of each state's unit: `one-step` takes its norms in the user's
    radius: Floats1  # half-widths of the linearisation box of `one-step`
    divergence: Divergence  # of `lyapunov`
    needs_tube: int  # whether anything reads the states between the ends of a step
    loosest: float = math.inf  # after one period, errors of so many `Flow.scale` end a flow
    slack: float = 0.01  # the looseness that is accepted for speed, as a share of `Flow.scale`


class Flow(NamedTuple):
    origin: Floats1
    extent: Floats1
    part: Floats1  # half-widths of the smaller boxes that the flow will serve
    scale: Floats1  # the width of the cells that it will serve; it only guides choices
    centre: Floats1
    linear: Floats2
    spread: Floats1
    radius: Floats1  # the half-widths of the whole flow, around `centre`
    bounds: Floats2  # [state] -> low, high: a box that also holds every trajectory
    # Over the last step: a box around the states, how far they stray from the hull of its two
    # ends, and their rates.
    swept: Floats2
    bend: Floats1
    speed: Floats2  # [state] -> low, high


class Linearisation(NamedTuple):
    """x' = offset + matrix @ (x - point) + d @ columns + r, with each |d[k]| <= 1, and with r in
    `remainder` while x is in `box`."""

    point: Floats1
    offset: Floats1
    matrix: Floats2
    columns: Floats2  # [column, state]
    sway: Floats1  # the sum of their sizes
    offset_error: Floats2  # [state] -> low, high of r at the point
    matrix_error: Floats2
    errors_frozen: Longs1  # one entry: whether these two were found with some term frozen
    resting: Floats2  # [state, side] -> 1 if the step starts exactly at that stop
    stopped: Floats1  # 1 for the states that are expected to be pushed against a stop
    box: Floats2
    reach: Floats1  # how far `box` reaches from `point`
    remainder: Floats2
    # Over `box`:
    rates: Floats2  # [state] -> low, high
    slope_error: Floats2  # how far the Jacobian may be from `matrix`
    hessian: Floats2  # [entry of `Field.hessian`] -> low, high
    push: Floats2  # [state, side] -> the greatest rate against a stop
    leap: Floats1  # roughly, what frozen terms and stops add to the remainder's width
    switching: Floats1  # 1 for the states that those read
    values: Floats2  # the tape's slots; whoever reads them has just run it
    spare_values: Floats2


class Errors(NamedTuple):
    """The zonotope of past errors: a box, plus generators."""

    box: Floats1
    generators: Floats2  # [generator, state]: the first belong to the columns
    columns: int
    used: Longs1  # one entry: how many generators there are
    squares: Floats1  # scratch, for each generator
    weights: Floats1  # and for each state


class Step(NamedTuple):
    """One step, from its proof until it is accepted."""

    weights: Floats1  # positive; norms are taken of x / weights
    transition: Floats2  # e^(matrix * length)
    integral: Floats2  # of e^(matrix * s) over the step
    drift: Floats1  # the linear system's rate at the flow's centre
    pace: Floats1  # its greatest size on the whole flow
    smooth_pace: Floats1  # and on the flow without its error box
    # For each doubling k: the transition before it, and the integral's distance from its chord.
    transitions: Floats3
    bows: Floats3
    # The flow at the end, without the remainder. `error` is the image of the error box.
    centre: Floats1
    linear: Floats2
    error: Floats1
    spread: Floats1
    radius: Floats1
    columns: Floats2  # the generators that these include for the columns
    uneven: Floats1  # and the box
    # The remainder adds shift +- gain.
    shift: Floats1
    gain: Floats1
    bend: Floats1
    bounds: Floats2
    swept: Floats2
    # Scratch, never read by another function than the one that wrote it.
    term: Floats1
    next_term: Floats1
    halfway: Floats1
    slopes: Floats2


class Pacing(NamedTuple):
    """What `stepping` remembers. The first six have one entry each."""

    length: Floats1  # of the next step to try
    horizon: Floats1  # how long the flow is expected to last
    turn: Floats1  # how far the error box has turned
    waste: Floats1  # how much looser the flow has become than one of a `part`
    may_double: Floats1  # 1 once a stiff plant's fast motion has died down
    patience: Floats1  # how many steps to take before a longer one is tried again
    stuck: Floats1  # 1 for the states that a switch or a stop held during the last step
    fast: Floats1  # 1 for the states that forget their past long before the horizon
    velocity: Floats1
    guess: Floats2  # the last step's remainder
    distances: Floats1  # a trial's
    remainder: Floats2  # and its result


class Hold(NamedTuple):
    """The working arrays of `one-step`."""

    middle: Floats1
    half: Floats1
    forced: Floats1
    forced_before: Floats1
    integral: Floats2
    exponential: Floats2
    square: Floats2


class Reach(NamedTuple):
    field: Field
    method: Method
    flow: Flow
    local: Linearisation
    errors: Errors
    step: Step
    pacing: Pacing
    hold: Hold


def no_divergence() -> Divergence:
    return Divergence(np.zeros((0, 0)), np.zeros(0), np.zeros((0, 2)), 0.0, 0.0)


def _zeroed(record: type[R], n: int, pairs: Sequence[str] = (), **given: np.ndarray) -> R:
    """A record of vectors and square matrices, but for `pairs` (low, high) and those given."""
    arrays = {
        name: np.zeros((n, 2) if name in pairs else n if kind == Floats1 else (n, n))
        for name, kind in record.__annotations__.items()
    }
    return record(**(arrays | given))


def new_reach(field: Field, method: Method) -> Reach:
    """Working arrays for one thread."""
    n, columns = len(field.value), len(field.columns)
    generators = np.zeros((_GENERATORS_PER_STATE * n + _GENERATORS_PER_COLUMN * columns, n))
    numbers = {name: np.zeros(1) for name in Pacing._fields[:6]}
    count = np.zeros(1, np.int64)
    return Reach(
        field,
        method,
        _zeroed(Flow, n, ["speed", "bounds", "swept"], scale=np.ones(n)),
        _zeroed(
            Linearisation,
            n,
            ["box", "remainder", "rates", "offset_error", "resting", "push"],
            columns=np.zeros((columns, n)),
            errors_frozen=np.zeros(1, np.int64),
            spare_values=field.tape.initial.copy(),
            hessian=np.zeros((len(field.hessian), 2)),
            values=field.tape.initial.copy(),
        ),
        Errors(np.zeros(n), generators, columns, count, np.zeros(len(generators)), np.zeros(n)),
        _zeroed(
            Step,
            n,
            ["bounds", "swept"],
            columns=np.zeros((columns, n)),
            transitions=np.zeros((MOST_DOUBLINGS + 1, n, n)),
            bows=np.zeros((MOST_DOUBLINGS, n, n)),
        ),
        _zeroed(Pacing, n, ["guess", "remainder"], **numbers),
        _zeroed(Hold, n),
    )
