"""A controller's table, reduced to its distinct answers and the memory states that runs reach."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.table import DONE, OUTSIDE, Controller


class Answers(NamedTuple):
    """`number[row, cell]` picks an answer; the arrays after it have one entry for each answer."""

    memories: list[int]  # the memory state of each row; the first is 0
    number: NDArray[np.int32]
    input: NDArray[np.int64]  # a row of `Controller.inputs`, or DONE or OUTSIDE; ascending
    periods: NDArray[np.int64]
    duration: NDArray[np.float64]
    next_row: NDArray[np.int64]


def _reached_memories(controller: Controller) -> list[int]:
    table, reached = controller.table, [0]
    for memory in reached:
        targets = table.next_memory[memory][table.input[memory] >= 0]
        if controller.shield:
            passes, states = controller.shield.passes, len(controller.certificate.automaton.target)
            targets = np.append(targets, passes.next_memory[passes.state == memory % states])
        following = np.bincount(targets)
        reached += [each for each in np.flatnonzero(following).tolist() if each not in reached]
    return sorted(reached)


def answers_of(controller: Controller) -> Answers:
    table, memories = controller.table, _reached_memories(controller)
    lowest = min(DONE, OUTSIDE)
    sizes = (len(controller.inputs) - lowest, int(table.periods.max()) + 1, controller.memories)

    def keys(memory: int) -> NDArray[np.int64]:
        choice = table.input[memory].astype(np.int64)
        rest = table.periods[memory].astype(np.int64) * sizes[2] + table.next_memory[memory]
        return (choice - lowest) * (sizes[1] * sizes[2]) + rest * (choice >= 0)

    distinct = np.unique(np.concatenate([np.unique(keys(memory)) for memory in memories]))
    choice, periods, following = np.unravel_index(distinct, sizes)
    return Answers(
        memories=memories,
        number=np.stack([distinct.searchsorted(keys(m)).astype(np.int32) for m in memories]),
        input=choice + lowest,
        periods=periods,
        duration=np.array([controller.duration(each) for each in periods]),
        next_row=np.searchsorted(memories, following),
    )
