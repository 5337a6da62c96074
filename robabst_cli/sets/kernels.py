"""Runs an instruction tape on intervals."""

from robabst_cli.native.arrays import Floats2, Floats3, Longs1
from robabst_cli.native.jit import entry, inline, kernel
from robabst_cli.sets import intervals
from robabst_cli.sets.intervals import UNDEFINED, Interval
from robabst_cli.sets.tape import Op, Tape


@inline
def _apply(operation: int, x: Interval, y: Interval) -> Interval:
    if operation == Op.MUL:
        return intervals.multiply(x, y)
    if operation == Op.ADD:
        return intervals.add(x, y)
    if operation == Op.SUB:
        return intervals.add(x, intervals.negate(y))
    if operation == Op.NEG:
        return intervals.negate(x)
    if operation == Op.DIV:
        return intervals.divide(x, y)
    if operation == Op.WHOLE_POWER:
        if y[0] == 2:
            least, greatest = intervals.absolute(x)
            return intervals.multiply_down(least, least), intervals.multiply_up(greatest, greatest)
        return intervals.whole_power(x, int(y[0]))
    if operation == Op.INVERSE_POWER:
        inverse = intervals.divide((1.0, 1.0), x)
        return intervals.whole_power(inverse, -int(y[0])) if x[0] > 0 or x[1] < 0 else UNDEFINED
    if operation == Op.POW:
        return intervals.power(x, y)
    if operation == Op.SQRT:
        return intervals.square_root(x)
    if operation == Op.SIN:
        return intervals.sine(x)
    if operation == Op.COS:
        return intervals.cosine(x)
    if operation == Op.TAN:
        return intervals.tangent(x)
    if operation == Op.ASIN:
        return intervals.arc_sine(x)
    if operation == Op.ACOS:
        return intervals.arc_cosine(x)
    if operation == Op.ATAN:
        return intervals.arc_tangent(x)
    if operation == Op.SINH:
        return intervals.hyperbolic_sine(x)
    if operation == Op.COSH:
        return intervals.hyperbolic_cosine(x)
    if operation == Op.TANH:
        return intervals.hyperbolic_tangent(x)
    if operation == Op.EXP:
        return intervals.exponential(x)
    if operation == Op.LOG:
        return intervals.logarithm(x)
    if operation == Op.ABS:
        return intervals.absolute(x)
    if operation == Op.MIN:
        return min(x[0], y[0]), min(x[1], y[1])
    if operation == Op.MAX:
        return max(x[0], y[0]), max(x[1], y[1])
    if operation == Op.CBRT:
        return intervals.cube_root(x)
    if operation == Op.HYPOT:
        return intervals.hypotenuse(x, y)
    if operation == Op.ATAN2:
        return intervals.angle(x, y)
    if operation == Op.STEP:
        return (1.0 if x[0] >= 0 else 0.0), (1.0 if x[1] >= 0 else 0.0)
    if operation == Op.SIGN:
        return (1.0 if x[0] > 0 else -1.0), (-1.0 if x[1] < 0 else 1.0)
    return (0.0, 0.0) if x[0] > 0 or x[1] < 0 else UNDEFINED


@inline
def _select(condition: Interval, x: Interval, y: Interval) -> Interval:
    if condition[0] >= 1:
        return x
    if condition[1] <= 0:
        return y
    if condition[0] <= condition[1] and x[0] <= x[1] and y[0] <= y[1]:
        return min(x[0], y[0]), max(x[1], y[1])
    return UNDEFINED


@inline
def _last_begun(rows: Floats2, first: int, last: int, x: float, end: int, at_x: bool) -> int:
    """The last segment that begins below x, or `at_x`, by one `end` of its enclosure."""
    while first < last:
        middle = (first + last + 1) // 2
        if rows[middle, end] < x or (at_x and rows[middle, end] == x):
            first = middle
        else:
            last = middle - 1
    return first


@inline
def _on_segment(rows: Floats2, k: int, x: Interval) -> Interval:
    start, slope = (rows[k, 2], rows[k, 3]), (rows[k, 4], rows[k, 5])
    if slope[0] == 0 and slope[1] == 0:  # as beyond either end
        return start
    within = max(x[0], rows[k, 0]), min(x[1], rows[k + 1, 1])
    along = intervals.add(within, (-rows[k, 1], -rows[k, 0]))
    low, high = intervals.add(start, intervals.multiply(slope, along))
    # So that rounding does not carry it past an end, such as a value of exactly 0.
    least, most = min(start[0], rows[k + 1, 2]), max(start[1], rows[k + 1, 3])
    return min(low, most) if low > least else least, max(high, least) if high < most else most


@kernel
def _look_up(rows: Floats2, first: int, last: int, order: int, x: Interval) -> Interval:
    """At one of its points, a table has the slopes of both sides."""
    first = _last_begun(rows, first, last, x[0], 1, order == 0)
    last = _last_begun(rows, first, last, x[1], 0, order > 0)
    if order == 2:
        return (0.0, 0.0) if first == last else UNDEFINED
    low, high, column = rows[first, 4], rows[first, 5], 4
    if order == 0:
        one, other, column = _on_segment(rows, first, x), _on_segment(rows, last, x), 2
        low, high = min(one[0], other[0]), max(one[1], other[1])
    for k in range(first + 1, last + 1):
        low, high = min(low, rows[k, column]), max(high, rows[k, column + 1])
    return low, high


@kernel
def run(tape: Tape, values: Floats2, first_stage: int, last_stage: int) -> None:
    """Fills the slots of some stages. What may be undefined, and all that needs it, is NaN."""
    code = tape.code
    for line in range(tape.stages[first_stage], tape.stages[last_stage + 1]):
        x = values[code[line, 2], 0], values[code[line, 2], 1]
        operation, (low, high) = code[line, 0], UNDEFINED
        if operation < Op.LOOKUP:
            y = values[code[line, 3], 0], values[code[line, 3], 1]
            if operation == Op.SELECT:
                low, high = _select(x, (values[code[line, 4], 0], values[code[line, 4], 1]), y)
            elif x[0] <= x[1] and y[0] <= y[1]:
                low, high = _apply(operation, x, y)
                if not low <= high:
                    low, high = UNDEFINED
        elif x[0] <= x[1]:
            order = operation - Op.LOOKUP.value
            low, high = _look_up(tape.segments, code[line, 3], code[line, 4], order, x)
        values[code[line, 1], 0], values[code[line, 1], 1] = low, high


@entry
def evaluate_boxes(
    tape: Tape, values: Floats2, slots: Longs1, boxes: Floats3, ranges: Floats3
) -> int:
    for box in range(len(boxes)):
        for name in range(boxes.shape[1]):
            values[name, 0], values[name, 1] = boxes[box, name, 0], boxes[box, name, 1]
        run(tape, values, 0, 1)
        for result in range(len(slots)):
            ranges[box, result, 0] = values[slots[result], 0]
            ranges[box, result, 1] = values[slots[result], 1]
    return 0
