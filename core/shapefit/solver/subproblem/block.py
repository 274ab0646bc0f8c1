"""One plane's slope, for fixed values θ: a problem of dimension d, solved exactly.

With z_i = x_i − x_j and s_i = u_ij/σ − g_ij, divided by the plane's σ it is to minimise

    φ(ξ) = ½ Σ max(s_i, 0)² + ½ ε ‖ξ − anchor‖² + ½ κ dist²(ξ + shift, D).

Its Hessian is diag(Λ) + RᵀR, where R holds the z_i with s_i > 0 and the normal of D's ball.
With no more rows in R than columns, Newton's system is solved in the space of the rows.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Indices
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined, kernel, routine
from shapefit.kernels.simd import LANES
from shapefit.shapes.slope_set import HELD, NEAREST, NORMAL, POINT, TABLE_ROWS, SlopeSet, project
from shapefit.solver.subproblem import dense
from shapefit.solver.subproblem.dense import padded

# Rows that are more nearly dependent than this lose too many digits in their own space.
INDEPENDENT = 1e-7


class Block(NamedTuple):
    """A thread's room for one plane at a time."""

    z: Floats
    s: Floats
    s_change: Floats
    scales: Floats
    active: Indices
    rows: Floats
    row_values: Floats
    factor: Floats
    reciprocals: Floats
    slope: Floats
    anchor: Floats
    shift: Floats
    step: Floats
    pull: Floats
    diagonal: Floats
    inverse_diagonal: Floats
    ones: Floats
    table: Floats


class Terms(NamedTuple):
    """The scalars of one plane's problem. Pairs with z = 0 and s = 0 pad it to whole vectors."""

    pairs: int
    d: int
    epsilon: float
    kappa: float
    radius: float


class System(NamedTuple):
    """The Newton system that stands factored in a block."""

    active: int
    rows: int
    in_row_space: bool


@kernel
def new_block(most_pairs: int, width: int) -> Block:
    m = padded(most_pairs) + 32
    pair_vectors, vectors = np.zeros((4, m)), np.zeros((9, width))
    vectors[8] = 1.0
    return Block(
        z=np.zeros((m, width)),
        s=pair_vectors[0],
        s_change=pair_vectors[1],
        scales=pair_vectors[3],
        active=np.zeros(m, np.int32),
        rows=np.zeros((m, width)),
        row_values=pair_vectors[2],
        factor=np.zeros((width, width)),
        reciprocals=vectors[0],
        slope=vectors[1],
        anchor=vectors[2],
        shift=vectors[3],
        step=vectors[4],
        pull=vectors[5],
        diagonal=vectors[6],
        inverse_diagonal=vectors[7],
        ones=vectors[8],
        table=np.zeros((TABLE_ROWS, width)),
    )


@routine
def minimise(block: Block, terms: Terms, allowed: SlopeSet, negligible: float) -> System:
    """Semismooth Newton from `block.slope`, whose s is in `block.s`. Both are moved.

    It stops where the s are within about √negligible of their exact values.
    """
    m, width = terms.pairs, len(block.slope)
    has_normal = _project_at(block, terms, allowed, 0.0)
    if has_normal:
        # The distance from a ball is known only to the last digits of the slope.
        negligible += 1e-27 * terms.kappa * dense.dot(block.slope, 0, block.slope, 0, width)
    for _ in range(40 + 4 * terms.d):
        system = _newton_step(block, terms, allowed, has_normal)
        for i in range(0, m, LANES):
            simd.store(block.s_change, i, dense.four_dots(block.z, i, block.step))
        descent = -_derivatives(block, terms, allowed, has_normal, 0.0)[0]
        if not descent > 0:
            break
        length, has_normal, exact = _line_search(block, terms, allowed, descent, negligible)
        dense.add_multiple(block.slope, 0, length, block.step, 0, width)
        dense.add_multiple(block.s, 0, length, block.s_change, 0, m)
        if exact or descent <= negligible:
            break
    return system


@inlined
def _project_at(block: Block, terms: Terms, allowed: SlopeSet, length: float) -> bool:
    if allowed.is_everything:
        return False
    width = len(block.slope)
    for a in range(0, width, LANES):
        slope = simd.load(block.slope, a, LANES)
        if length > 0:
            slope = simd.fma(simd.splat(length, LANES), simd.load(block.step, a, LANES), slope)
        simd.store(block.table, POINT * width + a, slope + simd.load(block.shift, a, LANES))
    return project(allowed.columns, allowed.power, terms.radius, block.table)


@inlined
def _newton_step(block: Block, terms: Terms, allowed: SlopeSet, has_normal: bool) -> System:
    """The gradient is Rᵀ row_values + pull."""
    table, width = block.table, len(block.slope)
    epsilon, kappa = simd.splat(terms.epsilon, LANES), simd.splat(terms.kappa, LANES)
    for a in range(0, width, LANES):
        pull = epsilon * (simd.load(block.slope, a, LANES) - simd.load(block.anchor, a, LANES))
        diagonal = epsilon
        if not allowed.is_everything:
            point = simd.load(table, POINT * width + a, LANES)
            pull = simd.fma(kappa, point - simd.load(table, NEAREST * width + a, LANES), pull)
            diagonal = simd.fma(kappa, simd.load(table, HELD * width + a, LANES), diagonal)
        simd.store(block.pull, a, pull)
        simd.store(block.diagonal, a, diagonal)
    active = _gather_active_rows(block, terms.pairs)
    rows = active + has_normal
    if has_normal:
        _add_normal_row(block, terms, active)
    in_row_space = rows <= terms.d and _step_in_row_space(block, rows)
    if not in_row_space:
        _step_in_slope_space(block, terms.d, rows)
    return System(active, rows, in_row_space)


@inlined
def list_active(block: Block, pairs: int) -> int:
    """List the pairs with s > 0 in `block.active`, and return their number."""
    count = 0
    for first in range(0, pairs, 32):
        positive = simd.bits(simd.splat(0.0, 32) < simd.load(block.s, first, 32))
        positive &= (1 << min(pairs - first, 32)) - 1
        while positive:
            block.active[count] = first + simd.lowest_bit(positive)
            count, positive = count + 1, positive & (positive - 1)
    return count


@inlined
def _gather_active_rows(block: Block, pairs: int) -> int:
    count, width = list_active(block, pairs), len(block.slope)
    for row in range(count):
        dense.copy(block.rows, row * width, block.z, block.active[row] * width, width)
        block.row_values[row] = block.s[block.active[row]]
    return count


@inlined
def _add_normal_row(block: Block, terms: Terms, row: int) -> None:
    """The row takes its share of the pull, which would cancel badly if divided by ε."""
    width = len(block.slope)
    at, root = row * width, simd.splat(np.sqrt(terms.kappa), LANES)
    for a in range(0, width, LANES):
        simd.store(block.rows, at + a, root * simd.load(block.table, NORMAL * width + a, LANES))
    share = dense.dot(block.rows, at, block.pull, 0, width)
    share /= max(dense.dot(block.rows, at, block.rows, at, width), 1e-300)
    dense.add_multiple(block.pull, 0, -share, block.rows, at, width)
    block.row_values[row] = share


@inlined
def _step_in_slope_space(block: Block, d: int, rows: int) -> None:
    dense.gram(block.factor, block.rows, rows)
    dense.cholesky(block.factor, block.diagonal, d, block.reciprocals)
    _minus_gradient(block, rows)
    dense.solve(block.factor, block.reciprocals, d, block.step)


@inlined
def _step_in_row_space(block: Block, rows: int) -> bool:
    """(I + R Λ⁻¹ Rᵀ) s' = s − R Λ⁻¹ pull gives the next s; then step = −Λ⁻¹ (pull + Rᵀ s')."""
    width, inverse, scaled = len(block.slope), block.inverse_diagonal, block.step
    for a in range(0, width, LANES):
        simd.store(inverse, a, simd.splat(1.0, LANES) / simd.load(block.diagonal, a, LANES))
    for row in range(rows):
        dense.multiply(scaled, block.rows, row * width, inverse)
        for other in range(row & -LANES, rows, LANES):
            simd.store(
                block.factor, row * width + other, dense.four_dots(block.rows, other, scaled)
            )
    if dense.cholesky(block.factor, block.ones, rows, block.reciprocals) < INDEPENDENT:
        return False
    dense.multiply(scaled, block.pull, 0, inverse)
    for row in range(0, rows, LANES):
        values = simd.load(block.row_values, row, LANES) - dense.four_dots(block.rows, row, scaled)
        simd.store(block.row_values, row, values)
    dense.solve(block.factor, block.reciprocals, rows, block.row_values)
    _minus_gradient(block, rows)
    dense.multiply(block.step, block.step, 0, inverse)
    return True


@inlined
def _minus_gradient(block: Block, rows: int) -> None:
    width = len(block.slope)
    for a in range(0, width, LANES):
        total = simd.load(block.pull, a, LANES)
        for row in range(rows):
            weight = simd.spread(block.row_values, row, LANES)
            total = simd.fma(weight, simd.load(block.rows, row * width + a, LANES), total)
        simd.store(block.step, a, simd.splat(0.0, LANES) - total)


@inlined
def _line_search(
    block: Block, terms: Terms, allowed: SlopeSet, descent: float, negligible: float
) -> tuple[float, bool, bool]:
    """The root of φ' along the step, by Newton's method inside a bracket.

    Also whether D has a normal there, and whether the whole step met no kink and so was exact.
    """
    low, high, length = 0.0, 1.0, 1.0
    for attempt in range(60):
        has_normal = _project_at(block, terms, allowed, length)
        rise, curvature = _derivatives(block, terms, allowed, has_normal, length)
        if attempt == 0 and abs(rise) <= 1e-10 * descent + negligible:
            return length, has_normal, True
        if abs(rise) <= 1e-2 * descent or (attempt == 0 and rise < 0) or attempt == 59:
            break
        low, high = (low, length) if rise > 0 else (length, high)
        length -= rise / curvature
        if not low < length < high:
            length = 0.5 * (low + high)
    return length, has_normal, False


@inlined
def _derivatives(
    block: Block, terms: Terms, allowed: SlopeSet, has_normal: bool, length: float
) -> tuple[float, float]:
    """φ' and φ'' along the step, at a length whose projection is in the table."""
    width, table, step = len(block.slope), block.table, block.step
    first = second = zero = simd.splat(0.0, LANES)
    along = simd.splat(length, LANES)
    for i in range(0, terms.pairs, LANES):
        change = simd.load(block.s_change, i, LANES)
        s = simd.fma(along, change, simd.load(block.s, i, LANES))
        change = simd.where(zero < s, change, zero)
        first, second = simd.fma(s, change, first), simd.fma(change, change, second)
    for a in range(0, width, LANES):
        change = simd.load(step, a, LANES)
        away = simd.load(block.slope, a, LANES) - simd.load(block.anchor, a, LANES)
        weighted = simd.splat(terms.epsilon, LANES) * change
        first = simd.fma(simd.fma(along, change, away), weighted, first)
        second = simd.fma(change, weighted, second)
        if not allowed.is_everything:
            weighted = simd.splat(terms.kappa, LANES) * change
            point = simd.load(table, POINT * width + a, LANES)
            first = simd.fma(point - simd.load(table, NEAREST * width + a, LANES), weighted, first)
            second = simd.fma(change * simd.load(table, HELD * width + a, LANES), weighted, second)
    outward = dense.dot(table, NORMAL * width, step, 0, width) if has_normal else 0.0
    return simd.total(first), simd.total(second) + terms.kappa * outward * outward


@inlined
def load_rows(block: Block, row: int, x: Floats, points: Indices, at: int, j: int) -> None:
    """z[row : row + 4] = x[points[at : at + 4]] − x[j]."""
    width = len(block.slope)
    for a in range(0, width, LANES):
        own = simd.load(x, j * width + a, LANES)
        for k in range(LANES):
            other = simd.load(x, points[np.uint64(at + k)] * width + a, LANES)
            simd.store(block.z, (row + k) * width + a, other - own)
