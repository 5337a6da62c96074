"""Proves that trajectories stay in X where the box around them does not.

docs/reach-sets.md has the arguments. A state's depth is how far inside a face it is.
"""

import math

from robabst_cli.abstraction.records import BOUNDED, Frame
from robabst_cli.native.arrays import Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.field import FACES, JACOBIAN, VALUE, Field
from robabst_cli.sets.intervals import add_up
from robabst_cli.sets.kernels import run


@inline
def overshoot(frame: Frame, axis: int, side: int, value: float) -> float:
    """Positive if a value may lie beyond a face of X."""
    return frame.inner[axis, 0] - value if side == 0 else value - frame.inner[axis, 1]


@kernel
def _load(frame: Frame, probe: Floats2, box: Floats2, within_x: bool) -> None:
    for i in range(len(box)):
        probe[i, 0], probe[i, 1] = box[i, 0], box[i, 1]
        for end in range(2 if within_x and frame.kind[i] == BOUNDED else 0):
            # Each end keeps X's own end within reach, wherever that is between two floats.
            low = frame.outer[i, 0] if end == 0 else frame.inner[i, 0]
            high = frame.inner[i, 1] if end == 0 else frame.outer[i, 1]
            probe[i, end] = min(max(box[i, end], low), high)


@kernel
def _inward(field: Field, probe: Floats2, axis: int, side: int, low: float, high: float) -> bool:
    """Whether no motion is outward at some depths, with the other states as loaded."""
    probe[axis, 0], probe[axis, 1] = low, high
    run(field.tape, probe, FACES + 2 * axis + side, FACES + 2 * axis + side)
    return probe[field.border.motion[axis, side], 0] >= 0


@inline
def _never_outward(field: Field, probe: Floats2, axis: int, side: int) -> bool:
    return field.border.never_outward[int(probe[field.border.choice, 0]), axis, side] != 0


@kernel
def _slopes_exist(
    field: Field, frame: Frame, probe: Floats2, box: Floats2, axis: int, side: int
) -> bool:
    """Runs the Jacobian over a box that is stretched to a face; whether that state's row exists."""
    _load(frame, probe, box, False)
    for i in range(len(box)):
        for end in range(2 if frame.kind[i] == BOUNDED else 0):
            if (i == axis and end == side) or overshoot(frame, i, end, box[i, end]) > 0:
                probe[i, 0] = min(probe[i, 0], frame.outer[i, end], frame.inner[i, end])
                probe[i, 1] = max(probe[i, 1], frame.outer[i, end], frame.inner[i, end])
    run(field.tape, probe, VALUE, JACOBIAN)
    total = probe[field.value[axis], 1] - probe[field.value[axis], 0]
    for slot in field.jacobian[axis]:
        total += probe[slot, 1] - probe[slot, 0]
    return total < math.inf


@kernel
def _repels(
    field: Field, frame: Frame, probe: Floats2, tube: Floats2, axis: int, side: int
) -> bool:
    """Whether the state stops at a face, or moves inward in all of the tube that is beyond it."""
    if abs(field.stops[axis, side, 0]) < math.inf:
        return True
    sign = 1.0 - 2 * side
    beyond = max(add_up(sign * frame.inner[axis, side], -sign * tube[axis, side]), 0.0)
    _load(frame, probe, tube, False)
    return _inward(field, probe, axis, side, -beyond, 0.0)


@kernel
def _tangent(
    field: Field, frame: Frame, probe: Floats2, tube: Floats2, axis: int, side: int, within_x: bool
) -> bool:
    """Whether a rate is Lipschitz on the tube, and not outward on the face itself."""
    _load(frame, probe, tube, within_x)
    return (
        (within_x and _never_outward(field, probe, axis, side))
        or _inward(field, probe, axis, side, 0.0, 0.0)
    ) and _slopes_exist(field, frame, probe, tube, axis, side)


@kernel
def _maps_inside(
    field: Field, frame: Frame, probe: Floats2, start: Floats2, axis: int, side: int
) -> bool:
    """Whether the part of `start` that is in X has its next value inside a face."""
    if abs(field.stops[axis, side, 0]) < math.inf or _never_outward(field, probe, axis, side):
        return True
    sign = 1.0 - 2 * side
    _load(frame, probe, start, True)
    least = max(-add_up(sign * frame.inner[axis, side], -sign * probe[axis, side]), 0.0)
    most = add_up(sign * probe[axis, 1 - side], -sign * frame.outer[axis, side])
    if _inward(field, probe, axis, side, least, most):
        return True
    # Where the next value grows with the present one, it is enough to look at the face.
    return (
        _inward(field, probe, axis, side, 0.0, 0.0)
        and _slopes_exist(field, frame, probe, start, axis, side)
        and probe[field.jacobian[axis, axis], 0] >= -1
    )


@kernel
def face_holds(
    field: Field, frame: Frame, probe: Floats2, start: Floats2, tube: Floats2, axis: int, side: int
) -> bool:
    """Whether trajectories that start in X cannot cross one of its faces, though the tube does.

    For a discrete-time plant, every step must start in `start` and in X.
    """
    if len(field.image) > 0:
        return _maps_inside(field, frame, probe, start, axis, side)
    if abs(field.stops[axis, side, 0]) < math.inf:
        return True
    # Most faces fail this, the least of the tests below.
    _load(frame, probe, tube, True)
    if not (
        _never_outward(field, probe, axis, side) or _inward(field, probe, axis, side, 0.0, 0.0)
    ):
        return False
    if _repels(field, frame, probe, tube, axis, side):
        return True
    if _tangent(field, frame, probe, tube, axis, side, False):
        return True
    # At a corner each face may count on the others, provided that all of them hold.
    if not _slopes_exist(field, frame, probe, tube, axis, side):
        return False
    for i in range(len(tube)):
        if frame.kind[i] != BOUNDED:
            continue
        for end in range(2):
            if overshoot(frame, i, end, tube[i, end]) > 0 and not (
                _repels(field, frame, probe, tube, i, end)
                or _tangent(field, frame, probe, tube, i, end, True)
            ):
                return False
    return True
