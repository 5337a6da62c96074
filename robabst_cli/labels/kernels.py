"""Tests a region program on boxes."""

import math

from robabst_cli.labels.labeller import MEMO_SIZE, MOST_CASES, MOST_LETTERS, Scratch, Space, Tubes
from robabst_cli.labels.program import ALL, NOT, TEST, Program
from robabst_cli.native.arrays import Bytes1, Floats2, Ints3, Longs1, Longs2, Shorts1, Shorts2
from robabst_cli.native.jit import entry, inline, kernel
from robabst_cli.sets.intervals import add_down, add_up, multiply_up
from robabst_cli.sets.kernels import run

_FALSE, _UNKNOWN, _TRUE = range(3)
_NO_PIECE = -1  # the feature may be undefined


@kernel
def _truth(program: Program, region: int, pieces: Longs2, stack: Longs2) -> tuple[int, int]:
    """Kleene's three-valued truth, and a line whose test could be decided by a case split."""
    code, depth = program.code, 0
    for line in range(program.first_line[region], program.first_line[region + 1]):
        truth, undecided = _UNKNOWN, -1
        if code[line, 0] == TEST:
            first, last = pieces[code[line, 1], 0], pieces[code[line, 1], 1]
            if first == _NO_PIECE:
                truth = _UNKNOWN
            elif code[line, 2] <= first and last <= code[line, 3]:
                truth = _TRUE
            elif last < code[line, 2] or code[line, 3] < first:
                truth = _FALSE
            else:
                undecided = line
        elif code[line, 0] == NOT:
            depth -= 1
            truth, undecided = _TRUE - stack[depth, 0], stack[depth, 1]
        else:
            truth = _TRUE if code[line, 0] == ALL else _FALSE
            for _ in range(code[line, 1]):
                depth -= 1
                part = stack[depth, 0]
                truth = min(truth, part) if code[line, 0] == ALL else max(truth, part)
                undecided = max(undecided, stack[depth, 1])
        stack[depth, 0], stack[depth, 1] = truth, undecided if truth == _UNKNOWN else -1
        depth += 1
    return stack[0, 0], stack[0, 1]


@kernel
def _verdict(program: Program, scratch: Scratch, region: int) -> int:
    """True or false if the region is so in every case within `pieces[0]`; else unknown."""
    pieces, depth, verdict = scratch.pieces, 1, _UNKNOWN
    for feature in range(pieces.shape[1]):
        pieces[1, feature, 0], pieces[1, feature, 1] = pieces[0, feature, 0], pieces[0, feature, 1]
    for _ in range(MOST_CASES):
        truth, line = _truth(program, region, pieces[depth], scratch.truths)
        if line >= 0:
            for feature in range(pieces.shape[1]):
                for side in range(2):
                    pieces[depth + 1, feature, side] = pieces[depth, feature, side]
            feature, first = program.code[line, 1], program.code[line, 2]
            cut = first if pieces[depth, feature, 0] < first else program.code[line, 3] + 1
            pieces[depth, feature, 0], pieces[depth + 1, feature, 1] = cut, cut - 1
            depth += 1
        elif truth == _UNKNOWN or verdict == _TRUE - truth:
            return _UNKNOWN
        else:
            verdict, depth = truth, depth - 1
            if depth == 0:
                return verdict
    return _UNKNOWN


@inline
def _piece(thresholds: Floats2, side: int, start: int, end: int, value: float, near: int) -> int:
    """The thresholds below a value count 2, and those at it 1. It searches from piece `near`."""
    below = start + (max(near, 0) >> 1)
    while below > start and thresholds[below - 1, side] >= value:
        below -= 1
    while below < end and thresholds[below, side] < value:
        below += 1
    at = below
    while at < end and thresholds[at, side] == value:
        at += 1
    return below + at - 2 * start


@inline
def _on_values(program: Program, scratch: Scratch) -> tuple[int, int]:
    """The regions that hold, and those that fail, on all of the box in the tape's first slots."""
    if len(program.tape.code) > 0:
        run(program.tape, scratch.values, 0, 1)
    key = 1  # as 0 marks an empty place
    for feature in range(len(program.features)):
        slot = program.features[feature]
        low, high = scratch.values[slot, 0], scratch.values[slot, 1]
        start, end = program.first_threshold[feature], program.first_threshold[feature + 1]
        first = _piece(program.thresholds, 1, start, end, low, scratch.pieces[0, feature, 0])
        last = _piece(program.thresholds, 0, start, end, high, scratch.pieces[0, feature, 1])
        if not low <= high:
            first = last = _NO_PIECE
        scratch.pieces[0, feature, 0], scratch.pieces[0, feature, 1] = first, last
        radix = 2 * (end - start) + 2
        key = (key * radix + first + 1) * radix + last + 1
    memo, place = scratch.memo, (key * 0x2545F4914F6CDD1D >> 40) & (MEMO_SIZE - 1)
    if not scratch.memoise or memo[place, 0] != key:
        holding = failing = 0
        for region in range(len(program.first_line) - 1):
            verdict = _verdict(program, scratch, region)
            holding |= (verdict == _TRUE) << region
            failing |= (verdict == _FALSE) << region
        memo[place, 0], memo[place, 1], memo[place, 2] = key, holding, failing
    return memo[place, 1], memo[place, 2]


@inline
def _on_box(program: Program, space: Space, scratch: Scratch, box: Floats2) -> tuple[int, int]:
    """As `_on_values`, for a box within X. Across a seam it is tested in its two parts."""
    holding, failing, part, parts = -1, -1, 0, 1
    while part < parts:
        parts = 1
        for i in range(len(box)):
            low, high = box[i, 0], box[i, 1]
            below, above = low < space.inner[i, 0], high >= space.inner[i, 1]
            if space.periodic[i] and program.used[i] and (below or above):
                if part & parts:
                    low = (
                        add_down(low, space.length[i]) if below and not above else space.outer[i, 0]
                    )
                    high = space.outer[i, 1] if below else add_up(high, -space.length[i])
                    low, high = min(low, space.inner[i, 1]), max(high, space.inner[i, 0])
                parts *= 2
            scratch.values[i, 0] = max(low, space.outer[i, 0])
            scratch.values[i, 1] = min(high, space.outer[i, 1])
        holds, fails = _on_values(program, scratch)
        holding, failing, part = holding & holds, failing & fails, part + 1
    return holding, failing


@inline
def _letter_index(letters: Longs1, letter: int) -> int:
    for index in range(min(letters[0], MOST_LETTERS)):
        if letters[index + 1] == letter:
            return index
    letters[0] = min(letters[0] + 1, MOST_LETTERS + 1)
    letters[letters[0]] = letter
    return letters[0] - 1


@inline
def _span(space: Space, box: Floats2, i: int, first: int, last: int) -> None:
    """Sets one side of `box` to cover the boxes of some cells."""
    box[i, 0] = add_down((space.first[i] + first) * space.scale[i], -space.reach[i])
    box[i, 1] = add_up((space.first[i] + last) * space.scale[i], space.reach[i])
    if not space.periodic[i]:
        box[i, 0], box[i, 1] = max(box[i, 0], space.outer[i, 0]), min(box[i, 1], space.outer[i, 1])
        box[i, 0], box[i, 1] = min(box[i, 0], space.stops[i, 1]), max(box[i, 1], space.stops[i, 0])


@inline
def _next_index(index: Longs1, block: Longs2, axes: int) -> bool:
    """Steps the first axes of `index` through a block. False when it has come round."""
    axis = axes - 1
    while axis >= 0 and index[axis] + 1 == block[axis, 1]:
        index[axis] = block[axis, 0]
        axis -= 1
    if axis >= 0:
        index[axis] += 1
    return axis >= 0


@inline
def _cell_number(space: Space, index: Longs1) -> int:
    cell = 0
    for i in range(len(index)):
        cell = cell * space.shape[i] + index[i]
    return cell


@entry
def label_cells(program: Program, space: Space, scratch: Scratch, result: Shorts1) -> int:
    """Halves blocks of cells until every region is decided on each, so only borders cost time."""
    n, blocks, index, depth = len(space.shape), scratch.blocks, scratch.cursor, 0
    every_region = (1 << (len(program.first_line) - 1)) - 1
    for i in range(n):
        blocks[0, i, 0], blocks[0, i, 1] = 0, space.shape[i]
    while depth >= 0 and scratch.letters[0] <= MOST_LETTERS:
        block, widest, width = blocks[depth], -1, 1
        for i in range(n):
            _span(space, scratch.box[0], i, block[i, 0], block[i, 1] - 1)
            index[i] = blocks[depth + 1, i, 0] = block[i, 0]
            blocks[depth + 1, i, 1] = block[i, 1]
            if program.used[i] and block[i, 1] - block[i, 0] > width:
                widest, width = i, block[i, 1] - block[i, 0]
        holding, failing = _on_box(program, space, scratch, scratch.box[0])
        if widest >= 0 and holding | failing != every_region:
            block[widest, 0] = blocks[depth + 1, widest, 1] = block[widest, 0] + width // 2
            depth += 1
            continue
        letter, more = _letter_index(scratch.letters, holding), True
        while more:
            row = _cell_number(space, index)
            for cell in range(row, row + block[n - 1, 1] - block[n - 1, 0]):
                result[cell] = letter
            more = _next_index(index, block, n - 1)
        depth -= 1
    return 0


@inline
def _measure(program: Program, scratch: Scratch, tubes: Tubes, row: int) -> None:
    """Fills `scratch.growth` for a stencil's actions, then for their hull and their common part."""
    growth, actions = scratch.growth, tubes.periods.shape[1]
    for i in range(len(scratch.width)):
        for side in range(2 if program.used[i] else 0):
            most, least = 0.0, math.inf
            for action in range(actions):
                if tubes.periods[row, action] > 0:
                    widths = min(tubes.value[tubes.growth[row, action, i, side]], 2.0**40)
                    growth[action, i, side] = length = multiply_up(widths, scratch.width[i])
                    most, least = max(most, length), min(least, length)
            growth[actions, i, side], growth[actions + 1, i, side] = most, min(least, most)


@kernel
def _on_tube(program: Program, space: Space, scratch: Scratch, which: int) -> tuple[int, int]:
    """As `_on_box`, for the first box grown by a row of `scratch.growth`."""
    box, growth = scratch.box, scratch.growth
    for i in range(len(space.shape)):
        if program.used[i]:
            box[1, i, 0] = add_down(box[0, i, 0], -growth[which, i, 0])
            box[1, i, 1] = add_up(box[0, i, 1], growth[which, i, 1])
    return _on_box(program, space, scratch, box[1])


@inline
def _label_actions(
    program: Program, space: Space, scratch: Scratch, periods: Shorts1, result: Shorts1
) -> None:
    """Labels the tubes around the first box; at once, if none can do better than their hull."""
    holding, failing = _on_tube(program, space, scratch, len(result))
    alike, letter = holding | failing == (1 << (len(program.first_line) - 1)) - 1, -1
    alike = alike or _on_tube(program, space, scratch, len(result) + 1)[0] == holding
    for action in range(len(result)):
        if periods[action] > 0:
            if not alike:
                holding, _ = _on_tube(program, space, scratch, action)
            if letter < 0 or not alike:
                letter = _letter_index(scratch.letters, holding)
            result[action] = letter


@entry
def label_tubes(
    program: Program,
    space: Space,
    scratch: Scratch,
    chunk: Longs2,
    shared: Bytes1,
    first_stencil: int,
    tubes: Tubes,
    result: Shorts2,
) -> int:
    """Labels the tubes of the cells that use a chunk's stencils from `first_stencil` on."""
    n, index, users = len(space.shape), scratch.cursor, scratch.blocks[0]
    for row in range(len(tubes.periods)):
        rest = first_stencil + row
        for i in range(n - 1, -1, -1):
            length = chunk[i, 1] - chunk[i, 0]
            index[i], rest = chunk[i, 0] + rest % length, rest // length
            users[i, 0], scratch.width[i] = index[i], space.scale[i]
            users[i, 1] = space.shape[i] if shared[i] else index[i] + 1
        _measure(program, scratch, tubes, row)
        more = True
        while more and scratch.letters[0] <= MOST_LETTERS:
            cell, twin = _cell_number(space, index), 0
            for i in range(n):
                if program.used[i]:
                    _span(space, scratch.box[0], i, index[i], index[i])
                twin = twin * space.shape[i] + (index[i] if program.used[i] else users[i, 0])
            if twin == cell:
                _label_actions(program, space, scratch, tubes.periods[row], result[cell])
            else:  # it differs only along axes that no region reads
                for action in range(result.shape[1]):
                    result[cell, action] = result[twin, action]
            more = _next_index(index, users, n)
    return 0


@entry
def label_leaves(
    program: Program,
    space: Space,
    scratch: Scratch,
    boxes: Ints3,
    tubes: Tubes,
    cell_result: Shorts1,
    tube_result: Shorts2,
) -> int:
    """Labels boxes of the grid, and their tubes if `tubes` has rows."""
    for row in range(len(boxes)):
        if scratch.letters[0] > MOST_LETTERS:
            break
        for i in range(len(space.shape)):
            _span(space, scratch.box[0], i, boxes[row, i, 0], boxes[row, i, 1])
            scratch.width[i] = (boxes[row, i, 1] - boxes[row, i, 0] + 1) * space.scale[i]
        holding, _ = _on_box(program, space, scratch, scratch.box[0])
        cell_result[row] = _letter_index(scratch.letters, holding)
        if len(tubes.periods):
            _measure(program, scratch, tubes, row)
            _label_actions(program, space, scratch, tubes.periods[row], tube_result[row])
    return 0
