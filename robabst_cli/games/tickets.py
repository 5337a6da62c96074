"""Deals out the items of a pass to its threads, a run at a time."""

from robabst_cli.games.arena import RUN
from robabst_cli.games.bits import has
from robabst_cli.native.arrays import Longs1, Words1
from robabst_cli.native.atomics import increase
from robabst_cli.native.jit import inline


@inline
def next_item(tickets: Longs1, item: int) -> int:
    """The calling thread's item after `item`, or its first after -1. `tickets` starts as [0]."""
    return item + 1 if (item + 1) & (RUN - 1) else increase(tickets, 0, RUN)


@inline
def next_owner(tickets: Longs1, owners: Words1, node: int) -> int:
    """As `next_item`, among the nodes of a set; -1 when none is left."""
    while True:
        node = next_item(tickets, node)
        if node >= 64 * len(owners):
            return -1
        if has(owners, node):
            return node
