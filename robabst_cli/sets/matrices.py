"""Small dense matrices in plain floating point. Callers add `rounding_allowance` to results."""

from robabst_cli.native.arrays import Floats1, Floats2
from robabst_cli.native.jit import inline, kernel

# The series below are cut where their tail, relative to the first term, falls under this.
_TAIL = 2.0**-50


@inline
def rounding_allowance(states: int) -> float:
    """Bounds the rounding and truncation of one step, relative to the largest magnitude in it.

    A step chains fewer than 32 sums, each of at most 10 * states + 2 products, through matrices
    of norm at most e^(1/2) < 2. A sum of k products errs by at most k * 2^-53 of its absolute
    value, which gives less than (states + 1) * 2^-43. This is twice that.
    """
    return (states + 1) * 2.0**-42


@inline
def copy(source: Floats1, target: Floats1) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def largest(vector: Floats1) -> float:
    """The infinity norm of a vector; NaN if an entry is."""
    size = 0.0
    for i in range(len(vector)):
        if abs(vector[i]) > size or vector[i] != vector[i]:
            size = abs(vector[i])
    return size


@inline
def norm(matrix: Floats2) -> float:
    """The infinity norm of a matrix."""
    size = 0.0
    for i in range(len(matrix)):
        row = 0.0
        for j in range(len(matrix)):
            row += abs(matrix[i, j])
        size = max(size, row)
    return size


@inline
def weighted_largest(vector: Floats1, weights: Floats1) -> float:
    """The infinity norm of vector / weights."""
    size = 0.0
    for i in range(len(vector)):
        size = max(size, abs(vector[i]) / weights[i])
    return size


@inline
def weighted_norm(matrix: Floats2, weights: Floats1) -> float:
    """The norm of a matrix that goes with `weighted_largest`."""
    size = 0.0
    for i in range(len(matrix)):
        size = max(size, row_radius(matrix, i, weights) / weights[i])
    return size


@inline
def row_times(matrix: Floats2, row: int, vector: Floats1) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += matrix[row, j] * vector[j]
    return total


@inline
def row_radius(matrix: Floats2, row: int, radius: Floats1) -> float:
    """The half-width, along one axis, of the image of a box."""
    total = 0.0
    for j in range(len(radius)):
        total += abs(matrix[row, j]) * radius[j]
    return total


@inline
def multiply_add(scale: float, a: Floats2, b: Floats2, diagonal: float, result: Floats2) -> None:
    """result = scale * a @ b + diagonal * I; `result` is neither `a` nor `b`."""
    n = len(a)
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += a[i, k] * b[k, j]
            result[i, j] = scale * total + (diagonal if i == j else 0.0)


@inline
def series_terms(size: float) -> int:
    """An even number of terms of sum(size^k / (k + 1)!) that leaves a negligible tail, for a size
    of at most 1/2."""
    terms, next_term = 0, size / 2
    while next_term > _TAIL:
        terms += 2
        next_term *= size * size / ((terms + 1) * (terms + 2))
    return terms


@kernel
def propagators(
    matrix: Floats2,
    time: float,
    size: float,
    integral: Floats2,
    exponential: Floats2,
    square: Floats2,
) -> None:
    """The integral of e^(matrix * s) over [0, time], and e^(matrix * time).

    Horner's rule takes two terms at a time, in the matrix's `square`, which is scratch. It needs
    time * norm(matrix) <= size <= 1/2, in the norm in which errors are to be small.
    """
    n, order = len(matrix), series_terms(size)
    for i in range(n):
        for j in range(n):
            integral[i, j] = time if i == j else 0.0
    if order > 0:
        multiply_add(1.0, matrix, matrix, 0.0, square)
    while order > 0:
        share = time * time / order
        multiply_add(share / (order + 1), square, integral, time, exponential)
        for i in range(n):
            for j in range(n):
                integral[i, j] = exponential[i, j] + share * matrix[i, j]
        order -= 2
    multiply_add(1.0, matrix, integral, 1.0, exponential)
