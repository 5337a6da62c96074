"""Long steps for stiff plants: the bounds of a short step, doubled. See docs/reach-sets.md."""

from robabst_cli.native.arrays import Floats1
from robabst_cli.native.jit import kernel
from robabst_cli.reach.flow import Linearisation, Step
from robabst_cli.sets.matrices import copy, multiply_add, row_radius, weighted_norm


@kernel
def double_matrices(step: Step, doublings: int) -> float:
    """Doubles `transition` and `integral`. Returns by how much their rounding may have grown."""
    n, growth = len(step.weights), 1.0
    for i in range(n):
        copy(step.transition[i], step.transitions[0, i])
    for k in range(doublings):
        transition, bow = step.transitions[k], step.bows[k]
        growth *= 2.5 * max(weighted_norm(transition, step.weights), 1.0) ** 2
        multiply_add(1.0, transition, transition, 0.0, step.transitions[k + 1])
        multiply_add(1.0, transition, step.integral, 0.0, bow)
        for i in range(n):
            for j in range(n):
                first, second = step.integral[i, j], bow[i, j]
                step.integral[i, j], bow[i, j] = first + second, (first - second) / 2
    for i in range(n):
        copy(step.transitions[doublings, i], step.transition[i])
    return growth


@kernel
def double_gain_and_bend(local: Linearisation, step: Step, error: Floats1, doublings: int) -> None:
    """From those of the short step to those of the long one. `error` is the error box.

    The second half strays as the first did, seen through the transition. Both halves' chords then
    stray from the whole one: in their middle by `bows`, and in their radius by `swell`.
    """
    n, gain, bend, halfway = len(error), step.term, step.next_term, step.halfway
    for k in range(doublings):
        transition = step.transitions[k]
        copy(step.gain, gain)
        copy(step.bend, bend)
        for i in range(n):
            halfway[i] = row_radius(transition, i, error) + gain[i]
        for i in range(n):
            step.gain[i] += row_radius(transition, i, gain)
            end = row_radius(step.transitions[k + 1], i, error) + step.gain[i]
            late = row_radius(transition, i, halfway) + gain[i]
            swell = max(0.0, halfway[i] - (error[i] + end) / 2, late - end)
            step.bend[i] = max(bend[i], row_radius(transition, i, bend)) + swell
            for j in range(n):
                middle = (local.remainder[j, 0] + local.remainder[j, 1]) / 2
                step.bend[i] += abs(step.bows[k, i, j]) * (step.smooth_pace[j] + abs(middle))
