"""Packs a controller's answers into a string of bits. header.h.in holds the reader.

Each memory state has a tree of boxes, written in preorder. A node begins with the canonical
Huffman code of its symbol, and the symbol's kind says what follows:

    ANSWER    nothing
    CLAMPING  for each face of its landing: 0 if that is the grid's own, or else 1 and the
              distance from the same face of the box
    a split   if it is OFF_CENTRE, the cut's distance from the middle; then, if it JUMPS, the
              number of bits in its lower half; then both halves

A count is in Elias's gamma code. A distance is a count, 1 for zero and otherwise twice its odd
part, plus 1 if it is negative; and unless it is zero, a count of its trailing zeros plus 1.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robabst_cli.controller.outline import Level, Outline, middle, outlines
from robabst_cli.controller.table import Controller
from robabst_cli.files.exports.answers import Answers

ANSWER, CLAMPING, SPLIT = range(3)  # a split's kind is SPLIT + 4 * axis + its flags
JUMPS, OFF_CENTRE = 1, 2
_MOST_READ_PAST = 72  # bits, roughly; a look-up jumps over a lower half that has more
_BITS_IN_SYMBOL = 4  # about

Integers = NDArray[np.int64]


class Packed(NamedTuple):
    bits: NDArray[np.uint8]  # most significant first
    roots: Integers  # [memory] -> its first bit
    kinds: Integers  # [symbol], in the order of their codes
    answers: Integers  # [symbol]; 0 for a split
    codes_of_length: Integers  # [length - 1] -> how many codes are that long
    cuts: list[Integers]  # for each state, the grid indices at which some tree is cut


class _Words(NamedTuple):
    """[node, word]. A word of no width is not written."""

    values: Integers
    widths: Integers


class _Nodes(NamedTuple):
    """One level of one tree."""

    level: Level
    symbols: Integers  # answer * kinds + kind
    words: _Words  # what follows the symbol, but for a jump


def pack(controller: Controller, answers: Answers) -> Packed:
    outline, joined = smallest_trees(controller, answers)
    kinds = SPLIT + 4 * len(controller.grid.axes)
    trees = [
        _tree(controller, outline, answers, row, levels, kinds) for row, levels in enumerate(joined)
    ]
    counts = np.bincount(np.concatenate([nodes.symbols for tree in trees for nodes in tree]))
    used, codes, widths = np.flatnonzero(counts), np.zeros_like(counts), np.zeros_like(counts)
    widths[used] = _code_lengths(counts[used].tolist())
    used = used[np.argsort(widths[used], kind="stable")]
    for earlier, symbol in itertools.pairwise(used):
        codes[symbol] = (codes[earlier] + 1) << (widths[symbol] - widths[earlier])
    strings = [_written(tree, _Words(codes, widths), kinds) for tree in trees]
    levels = [nodes.level for tree in trees for nodes in tree]
    strings.append(np.zeros(-sum(map(len, strings)) % 16, np.bool_))  # an AVR's code has words
    return Packed(
        bits=np.packbits(np.concatenate(strings)),
        roots=np.cumsum([0, *map(len, strings[:-2])]),
        kinds=used % kinds,
        answers=used // kinds,
        codes_of_length=np.bincount(widths[used])[1:],
        cuts=[
            np.unique(np.concatenate([each.cut[each.axis == i] for each in levels])).astype(int)
            for i in range(len(controller.grid.axes))
        ],
    )


def smallest_trees(controller: Controller, answers: Answers) -> tuple[Outline, list[list[Level]]]:
    """The outline that takes the fewest nodes, and the tree of each memory state."""
    found = [
        (
            outline,
            [_joined(controller, outline, answers, row) for row in range(len(answers.number))],
        )
        for outline in outlines(controller.cells, answers.number)
    ]
    return min(found, key=lambda pair: sum(len(level.split) for tree in pair[1] for level in tree))


def _joined(controller: Controller, outline: Outline, answers: Answers, row: int) -> list[Level]:
    """Cells with one answer and no landing are joined."""
    numbers = answers.number[row, outline.order]
    clamps = controller.clamps(answers.memories[row])[outline.order]
    changes = np.r_[0, ((numbers[1:] != numbers[:-1]) | clamps[1:] | clamps[:-1]).cumsum()]
    return list(outline.levels(lambda first, last: changes[first] == changes[last]))


def _tree(
    controller: Controller,
    outline: Outline,
    answers: Answers,
    row: int,
    levels: list[Level],
    kinds: int,
) -> list[_Nodes]:
    order, memory = outline.order, answers.memories[row]
    numbers, clamps = answers.number[row, order], controller.clamps(memory)[order]
    tree, weights = [], np.zeros(0, np.int64)
    for level in reversed(levels):
        split, clamping = level.split, clamps[level.first] & ~level.split
        faces = 2 * len(controller.grid.axes) if clamping.any() else 1
        distances, present = np.zeros((2, len(split), faces), np.int64)
        if clamping.any():
            landing = controller.landings(memory, order[level.first[clamping]])
            distances[clamping] = (landing - level.boxes[clamping]).reshape(-1, faces)
            present[clamping] = controller.grid.inner_faces(landing).reshape(-1, faces)
        ends = level.boxes[split][np.arange(len(level.axis)), level.axis]
        distances[split, 0] = level.cut - middle(*ends.T)
        present[split, 0] = distances[split, 0] != 0
        below, above = weights.reshape(-1, 2).T
        symbols = numbers[level.first].astype(np.int64) * kinds + clamping * CLAMPING
        flags = OFF_CENTRE * present[split, 0] + JUMPS * (below > _MOST_READ_PAST)
        symbols[split] = SPLIT + 4 * level.axis + flags
        words = _distances(distances, present, clamping)
        weights = _BITS_IN_SYMBOL + words.widths.sum(axis=1)
        weights[split] += below + above
        tree.append(_Nodes(level, symbols, words))
    return tree[::-1]


def gamma_widths(counts: Integers) -> Integers:
    return 2 * np.frexp(counts)[1].astype(np.int64) - 1


def _distances(distances: Integers, present: Integers, flagged: NDArray[np.bool_]) -> _Words:
    size = np.abs(distances)
    shift = np.frexp(size & -size)[1].astype(np.int64)
    odd = np.where(size, 2 * (size >> (shift - 1).clip(0)) + (distances < 0), 1)
    flags = np.broadcast_to(flagged[:, None], size.shape)
    values = np.stack([present, odd, shift], axis=-1)
    widths = np.stack(
        [flags, present * gamma_widths(odd), present * (size > 0) * gamma_widths(shift)], axis=-1
    )
    return _Words((values * (widths > 0)).reshape(len(size), -1), widths.reshape(len(size), -1))


def _written(tree: list[_Nodes], code: _Words, kinds: int) -> NDArray[np.bool_]:
    lengths, laid_out = np.zeros(0, np.int64), []
    for level, symbols, words in reversed(tree):
        below, above = lengths.reshape(-1, 2).T
        jumps = np.zeros_like(symbols)
        jumps[level.split] = below * (symbols[level.split] % kinds - SPLIT & JUMPS)
        values = np.c_[code.values[symbols], words.values, jumps]
        widths = np.c_[code.widths[symbols], words.widths, gamma_widths(jumps).clip(0)]
        lengths = widths.sum(axis=1)
        lengths[level.split] += below + above
        laid_out.append((level.split, below, values, widths))
    bits, starts = np.zeros(lengths[0], np.bool_), np.zeros(1, np.int64)
    for split, below, values, widths in reversed(laid_out):
        ends = starts[:, None] + widths.cumsum(axis=1)
        starts = np.c_[ends[split, -1], ends[split, -1] + below].ravel()
        values, ends = values[values > 0], ends[values > 0]
        while len(values):
            ends -= 1
            bits[ends[values & 1 == 1]] = True
            values, ends = values[values > 1] >> 1, ends[values > 1]
    return bits


def _code_lengths(counts: list[int]) -> Integers:
    """Huffman's lengths. Fewer than 2^32 nodes keep them under 47."""
    lengths = np.zeros(len(counts), np.int64)
    trees = [(count, [symbol]) for symbol, count in enumerate(counts)]
    heapq.heapify(trees)
    while len(trees) > 1:
        (first, left), (second, right) = heapq.heappop(trees), heapq.heappop(trees)
        lengths[left + right] += 1
        heapq.heappush(trees, (first + second, left + right))
    return np.maximum(lengths, 1)
