"""Evaluates the field over a box, and freezes the terms that are too steep there (see `rough`).

Which terms are frozen is a free choice. That a frozen term's range is its own over the box is not.
"""

import math

from robabst_cli.native.arrays import Floats2
from robabst_cli.native.jit import inline, kernel
from robabst_cli.reach.field import VALUE, Field
from robabst_cli.reach.flow import Linearisation
from robabst_cli.sets.kernels import run


@inline
def thaw(field: Field, values: Floats2) -> None:
    for slot in field.rough.frozen:
        values[slot, 0] = values[slot, 1] = 0.0


@inline
def any_frozen(field: Field, values: Floats2) -> bool:
    count = 0.0
    for slot in field.rough.frozen:
        count += values[slot, 0]
    return count > 0


@inline
def _too_steep(field: Field, values: Floats2, term: int) -> bool:
    """Whether a term's slopes leave more in doubt than its whole range does."""
    doubt, slot = 0.0, field.rough.value[term]
    for j in range(len(field.value)):
        slope = field.rough.slopes[term, j]
        if slope >= 0:
            doubt += (values[slope, 1] - values[slope, 0]) * (values[j, 1] - values[j, 0])
    width = values[slot, 1] - values[slot, 0]
    return width < math.inf and not doubt <= 2 * width


@kernel
def evaluate(field: Field, local: Linearisation, last_stage: int) -> None:
    """Runs the tape over `local.box`, through the Jacobian at least."""
    rough, values = field.rough, local.values
    for i in range(len(local.box)):
        values[i, 0], values[i, 1] = local.box[i, 0], local.box[i, 1]
        local.switching[i] = 0.0
    thaw(field, values)
    depth = 0
    while depth >= 0:
        run(field.tape, values, VALUE, last_stage)
        depth = -1  # An outer term may be steep only through an inner one, so those go first.
        for term in range(len(rough.value)):
            flag, held, slot = rough.frozen[term], rough.range[term], rough.value[term]
            if 0 <= depth < rough.depth[term]:
                break
            if values[flag, 0] == 0 and _too_steep(field, values, term):
                depth = rough.depth[term]
                values[flag, 0] = values[flag, 1] = 1.0
                values[held, 0], values[held, 1] = values[slot, 0], values[slot, 1]
                for j in range(len(local.box)):
                    if rough.slopes[term, j] >= 0:
                        local.switching[j] = 1.0


@kernel
def note_leaps(field: Field, local: Linearisation) -> None:
    """Estimates what the frozen terms add to each rate's width, on a tape that holds the point."""
    values, spare = local.values, local.spare_values
    for slot in range(len(values)):
        spare[slot, 0], spare[slot, 1] = values[slot, 0], values[slot, 1]
    for slot in field.rough.range:
        spare[slot, 1] = spare[slot, 0]
    run(field.tape, spare, VALUE, VALUE)
    for i in range(len(field.value)):
        slot = field.value[i]
        leap = (values[slot, 1] - values[slot, 0]) - (spare[slot, 1] - spare[slot, 0])
        local.leap[i] = leap if leap > 0 else 0.0
