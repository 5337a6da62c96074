"""Sets of nodes, a bit for each."""

import numpy as np

from robabst_cli.native.arrays import Words1
from robabst_cli.native.jit import inline, trailing_zeros

_ONE = np.uint64(1)


@inline
def has(bits: Words1, node: int) -> bool:
    return bits[node >> 6] >> np.uint64(node & 63) & _ONE != 0


@inline
def flip(bits: Words1, node: int) -> None:
    bits[node >> 6] ^= _ONE << np.uint64(node & 63)


@inline
def gap_in_run(bits: Words1, first: int, length: int, ascending: bool) -> int:
    """A node of a run that is not in `bits`, tested a word at a time; or -1."""
    while length > 0:
        size = min(length, 63)
        start = first if ascending else first + length - size
        shift = np.uint64(start & 63)
        word = bits[start >> 6] >> shift | bits[(start >> 6) + 1] << _ONE << (np.uint64(63) - shift)
        gaps = ~word & ((_ONE << np.uint64(size)) - _ONE)
        if gaps != 0:
            top_is_open = not ascending and gaps >> np.uint64(size - 1) != 0
            return start + (size - 1 if top_is_open else trailing_zeros(gaps))
        first, length = first + (size if ascending else 0), length - size
    return -1
