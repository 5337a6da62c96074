"""Proves that trajectories stay in X where the box around them does not."""

from robabst_cli.abstraction.records import Frame
from robabst_cli.native.arrays import Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.field import IMAGE, VALUE, Field
from robabst_cli.sets.kernels import run


@kernel
def face_holds(
    field: Field, frame: Frame, probe: Floats2, start: Floats2, tube: Floats2, axis: int, side: int
) -> bool:
    """Whether trajectories that start in X cannot cross one of its faces, though the tube does.

    To end up beyond the face, a trajectory would have to move outward in the part of the tube
    that lies beyond it. A discrete-time plant's next value is enclosed directly.
    """
    discrete = len(field.image) > 0
    box = start if discrete else tube
    for i in range(len(box)):
        probe[i, 0], probe[i, 1] = box[i, 0], box[i, 1]
    face = frame.inner[axis, side]
    if discrete:
        run(field.tape, probe, VALUE, IMAGE)
        beyond = probe[field.image[axis], side] - face
    else:
        probe[axis, 0], probe[axis, 1] = min(tube[axis, side], face), max(tube[axis, side], face)
        run(field.tape, probe, VALUE, VALUE)
        beyond = probe[field.value[axis], side]
    return beyond >= 0 if side == 0 else beyond <= 0


@inline
def overshoot(frame: Frame, axis: int, side: int, value: float) -> float:
    """Positive if a value may lie beyond a face of X."""
    return frame.inner[axis, 0] - value if side == 0 else value - frame.inner[axis, 1]
