"""Linear algebra on one plane's small matrices, where a call to BLAS would cost more than the work.

Rows are padded to whole vectors. An `at` is an offset into an array taken as flat.
"""

import numpy as np

from shapefit.arrays import Floats
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined
from shapefit.kernels.simd import LANES


@inlined
def padded(count: int) -> int:
    """The count, rounded up to a whole number of vectors."""
    return (count + LANES - 1) & -LANES


@inlined
def dot(left: Floats, left_at: int, right: Floats, right_at: int, width: int) -> float:
    """The inner product of `width` entries from each offset."""
    terms = simd.load(left, left_at, LANES) * simd.load(right, right_at, LANES)
    for a in range(LANES, width, LANES):
        terms = simd.fma(
            simd.load(left, left_at + a, LANES), simd.load(right, right_at + a, LANES), terms
        )
    return float(simd.reduce_add(terms))


@inlined
def four_dots(rows: Floats, first: int, vector: Floats) -> simd.Vector:
    """The product rows[first : first + 4] @ vector."""
    width = len(vector)
    p = q = r = s = simd.splat(0.0, LANES)
    for a in range(0, width, LANES):
        part, at = simd.load(vector, a, LANES), first * width + a
        p = simd.fma(simd.load(rows, at, LANES), part, p)
        q = simd.fma(simd.load(rows, at + width, LANES), part, q)
        r = simd.fma(simd.load(rows, at + 2 * width, LANES), part, r)
        s = simd.fma(simd.load(rows, at + 3 * width, LANES), part, s)
    return simd.reduce_add_four(p, q, r, s)


@inlined
def add_multiple(out: Floats, at: int, alpha: float, row: Floats, row_at: int, width: int) -> None:
    """Add alpha times `width` entries of `row` to those of `out`, as BLAS's axpy does."""
    factor = simd.splat(alpha, LANES)
    for a in range(0, width, LANES):
        old = simd.load(out, at + a, LANES)
        simd.store(out, at + a, simd.fma(factor, simd.load(row, row_at + a, LANES), old))


@inlined
def scale(out: Floats, at: int, alpha: float, width: int) -> None:
    """Multiply `width` entries by alpha, in place."""
    for a in range(at, at + width, LANES):
        simd.store(out, a, simd.splat(alpha, LANES) * simd.load(out, a, LANES))


@inlined
def copy(out: Floats, at: int, row: Floats, row_at: int, width: int) -> None:
    """Copy `width` entries of `row` into `out`."""
    for a in range(0, width, LANES):
        simd.store(out, at + a, simd.load(row, row_at + a, LANES))


@inlined
def combine_rows(
    weights: Floats, column: int, rows: Floats, at: int, stride: int, count: int
) -> simd.Vector:
    """One vector of Σ_l weights[l, column] × row l, for the first `count` rows."""
    total = simd.splat(0.0, LANES)
    for row in range(count):
        weight = simd.load_splat(weights, row * weights.shape[1] + column, LANES)
        total = simd.fma(weight, simd.load(rows, at + row * stride, LANES), total)
    return total


@inlined
def gram(out: Floats, rows: Floats, count: int) -> None:
    """The upper triangle of out = rows[:count]ᵀ rows[:count], in blocks of four by four."""
    width = len(out)
    for a in range(0, width, LANES):
        for b in range(a, width, LANES):
            p = q = r = s = simd.splat(0.0, LANES)
            for at in range(0, count * width, width):
                part = simd.load(rows, at + b, LANES)
                p = simd.fma(simd.load_splat(rows, at + a, LANES), part, p)
                q = simd.fma(simd.load_splat(rows, at + a + 1, LANES), part, q)
                r = simd.fma(simd.load_splat(rows, at + a + 2, LANES), part, r)
                s = simd.fma(simd.load_splat(rows, at + a + 3, LANES), part, s)
            simd.store(out, a * width + b, p)
            simd.store(out, (a + 1) * width + b, q)
            simd.store(out, (a + 2) * width + b, r)
            simd.store(out, (a + 3) * width + b, s)


@inlined
def multiply(out: Floats, left: Floats, left_at: int, right: Floats) -> None:
    """Write the elementwise product of `left`, from its offset, and `right`."""
    for a in range(0, len(out), LANES):
        simd.store(out, a, simd.load(left, left_at + a, LANES) * simd.load(right, a, LANES))


@inlined
def cholesky(matrix: Floats, diagonal: Floats, size: int, reciprocals: Floats) -> float:
    """Factor UᵀU = matrix + diag(diagonal) in place, and return the least relative pivot.

    U overwrites the upper triangle, but for its diagonal, whose reciprocals are kept instead.
    """
    stride, min_relative_pivot = matrix.shape[1], 1.0
    for a in range(size):
        whole = matrix[a, a] + diagonal[a]
        for b in range(a & -LANES, size, LANES):
            update = combine_rows(matrix, a, matrix, b, stride, a)
            left = simd.load(matrix, a * stride + b, LANES) - update
            simd.store(matrix, a * stride + b, left)
        # No true pivot is below `diagonal`, and none below the rounding error can be trusted.
        pivot = max(matrix[a, a] + diagonal[a], diagonal[a], 2e-15 * whole)
        min_relative_pivot = min(min_relative_pivot, pivot / whole)
        reciprocals[a] = 1 / np.sqrt(pivot)
        shrink = simd.splat(reciprocals[a], LANES)
        for b in range(a & -LANES, size, LANES):
            simd.store(matrix, a * stride + b, shrink * simd.load(matrix, a * stride + b, LANES))
    return min_relative_pivot


@inlined
def solve(factor: Floats, reciprocals: Floats, size: int, vector: Floats) -> None:
    """Overwrite the vector with (UᵀU)⁻¹ vector."""
    for a in range(size):
        value = vector[a]
        for b in range(a):
            value -= factor[b, a] * vector[b]
        vector[a] = value * reciprocals[a]
    for a in range(size - 1, -1, -1):
        value = vector[a]
        for b in range(size - 1, a, -1):
            value -= factor[a, b] * vector[b]
        vector[a] = value * reciprocals[a]


@inlined
def solve_rows(
    factor: Floats, reciprocals: Floats, size: int, rows: Floats, at: int, width: int
) -> None:
    """Overwrite the size × width matrix that starts at `at` with U⁻ᵀ times itself."""
    for a in range(size):
        shrink = simd.splat(reciprocals[a], LANES)
        for b in range(at, at + width, LANES):
            update = combine_rows(factor, a, rows, b, width, a)
            left = simd.load(rows, b + a * width, LANES) - update
            simd.store(rows, b + a * width, shrink * left)
