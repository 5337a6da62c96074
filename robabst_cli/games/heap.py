"""A binary heap of nodes, the one of least time first."""

from robabst_cli.games.arena import Heap
from robabst_cli.native.arrays import Ints1
from robabst_cli.native.jit import kernel


@kernel
def lift(heap: Heap, time: Ints1, node: int, place: int) -> None:
    """Puts a node, which is new or whose time has fallen, at `place` or above it."""
    while place > 0 and time[heap.nodes[(place - 1) >> 1]] > time[node]:
        parent = heap.nodes[(place - 1) >> 1]
        heap.nodes[place], heap.places[parent] = parent, place
        place = (place - 1) >> 1
    heap.nodes[place], heap.places[node] = node, place


@kernel
def drop_first(heap: Heap, time: Ints1, size: int) -> None:
    """Leaves `size` nodes, of one more."""
    node, place = heap.nodes[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and time[heap.nodes[child + 1]] < time[heap.nodes[child]]:
            child += 1
        if time[heap.nodes[child]] >= time[node]:
            break
        heap.nodes[place] = heap.nodes[child]
        heap.places[heap.nodes[place]] = place
        place = child
    heap.nodes[place], heap.places[node] = node, place
