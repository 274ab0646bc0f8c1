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
    return (count + LANES - 1) & -LANES


@inlined
def dot(left: Floats, left_at: int, right: Floats, right_at: int, width: int) -> float:
    terms = simd.load(left, left_at, LANES) * simd.load(right, right_at, LANES)
    for a in range(LANES, width, LANES):
        terms = simd.fma(
            simd.load(left, left_at + a, LANES), simd.load(right, right_at + a, LANES), terms
        )
    return float(simd.total(terms))


@inlined
def four_dots(rows: Floats, first: int, vector: Floats) -> simd.Vector:
    """rows[first : first + 4] @ vector."""
    width = len(vector)
    p = q = r = s = simd.splat(0.0, LANES)
    for a in range(0, width, LANES):
        part, at = simd.load(vector, a, LANES), first * width + a
        p = simd.fma(simd.load(rows, at, LANES), part, p)
        q = simd.fma(simd.load(rows, at + width, LANES), part, q)
        r = simd.fma(simd.load(rows, at + 2 * width, LANES), part, r)
        s = simd.fma(simd.load(rows, at + 3 * width, LANES), part, s)
    return simd.totals(p, q, r, s)


@inlined
def add_multiple(out: Floats, at: int, times: float, row: Floats, row_at: int, width: int) -> None:
    factor = simd.splat(times, LANES)
    for a in range(0, width, LANES):
        old = simd.load(out, at + a, LANES)
        simd.store(out, at + a, simd.fma(factor, simd.load(row, row_at + a, LANES), old))


@inlined
def scale(out: Floats, at: int, times: float, width: int) -> None:
    for a in range(at, at + width, LANES):
        simd.store(out, a, simd.splat(times, LANES) * simd.load(out, a, LANES))


@inlined
def copy(out: Floats, at: int, row: Floats, row_at: int, width: int) -> None:
    for a in range(0, width, LANES):
        simd.store(out, at + a, simd.load(row, row_at + a, LANES))


@inlined
def mix(
    weights: Floats, column: int, rows: Floats, at: int, stride: int, count: int
) -> simd.Vector:
    """One vector of Σ_l weights[l, column] × row l, for the first `count` rows."""
    total = simd.splat(0.0, LANES)
    for row in range(count):
        weight = simd.spread(weights, row * weights.shape[1] + column, LANES)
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
                p = simd.fma(simd.spread(rows, at + a, LANES), part, p)
                q = simd.fma(simd.spread(rows, at + a + 1, LANES), part, q)
                r = simd.fma(simd.spread(rows, at + a + 2, LANES), part, r)
                s = simd.fma(simd.spread(rows, at + a + 3, LANES), part, s)
            simd.store(out, a * width + b, p)
            simd.store(out, (a + 1) * width + b, q)
            simd.store(out, (a + 2) * width + b, r)
            simd.store(out, (a + 3) * width + b, s)


@inlined
def multiply(out: Floats, left: Floats, left_at: int, right: Floats) -> None:
    """Entry by entry."""
    for a in range(0, len(out), LANES):
        simd.store(out, a, simd.load(left, left_at + a, LANES) * simd.load(right, a, LANES))


@inlined
def cholesky(matrix: Floats, diagonal: Floats, size: int, reciprocals: Floats) -> float:
    """Overwrite the upper triangle with U, where UᵀU = matrix + diag(diagonal), but for U's
    diagonal, whose reciprocals are kept instead. Returns the least share that a pivot kept."""
    stride, least_share = matrix.shape[1], 1.0
    for a in range(size):
        whole = matrix[a, a] + diagonal[a]
        for b in range(a & -LANES, size, LANES):
            left = simd.load(matrix, a * stride + b, LANES) - mix(matrix, a, matrix, b, stride, a)
            simd.store(matrix, a * stride + b, left)
        # No true pivot is below `diagonal`, and none below the rounding error can be trusted.
        pivot = max(matrix[a, a] + diagonal[a], diagonal[a], 2e-15 * whole)
        least_share = min(least_share, pivot / whole)
        reciprocals[a] = 1 / np.sqrt(pivot)
        shrink = simd.splat(reciprocals[a], LANES)
        for b in range(a & -LANES, size, LANES):
            simd.store(matrix, a * stride + b, shrink * simd.load(matrix, a * stride + b, LANES))
    return least_share


@inlined
def solve(factor: Floats, reciprocals: Floats, size: int, vector: Floats) -> None:
    """vector ← (UᵀU)⁻¹ vector."""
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
    """rows ← U⁻ᵀ rows, for a size × width matrix that starts at `at`."""
    for a in range(size):
        shrink = simd.splat(reciprocals[a], LANES)
        for b in range(at, at + width, LANES):
            left = simd.load(rows, b + a * width, LANES) - mix(factor, a, rows, b, width, a)
            simd.store(rows, b + a * width, shrink * left)
