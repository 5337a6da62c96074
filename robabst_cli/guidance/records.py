"""What the kernels of the game against chance take."""

from typing import NamedTuple

from robabst_cli.native.arrays import Floats1, Floats2, Floats3, Ints1, Ints2, Ints3, Longs1

KEPT = 3  # moves of each node
DRAWS = 8  # successors of each of those


class Moves(NamedTuple):
    """The most promising moves of some nodes. Each is worth a gain + a weight * its successors."""

    nodes: Longs1
    actions: Ints2  # [row, move]; -1 if there are too few
    terms: Floats3  # [row, move] -> gain, weight
    successors: Ints3  # [row, move, draw] -> node


class Settings(NamedTuple):
    discounts: Floats1  # [periods] -> the weight of a move that may go on for ever
    discount: float  # that of a move that makes no progress
    inner: float  # how far towards a box's middle the last pair of draws lies


class Scratch(NamedTuple):
    points: Ints2  # [point, axis]
    places: Ints1  # [point] -> its split, and at last ~cell
    moving: Ints1  # the points that have not reached a leaf
    open_: Ints2  # [move] -> its action, the next memory
    terms: Floats2  # [move] -> gain, weight, worth
    corner: Longs1  # of the cell at hand
