"""The augmented Lagrangian as a function of θ alone: every slope is minimised out, in parallel."""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.kernels import simd
from shapefit.kernels.compiling import chunk_work, inlined, kernel
from shapefit.kernels.simd import LANES
from shapefit.kernels.threads import for_each_chunk
from shapefit.shapes.slope_set import NEAREST, POINT
from shapefit.solver.chunks import RUN, chunk_count, next_plane
from shapefit.solver.points import Points
from shapefit.solver.separation.working_set import Pairs
from shapefit.solver.subproblem import dense
from shapefit.solver.subproblem.block import (
    Block,
    System,
    Terms,
    list_active,
    load_rows,
    minimise,
    new_block,
)
from shapefit.solver.subproblem.dense import padded
from shapefit.solver.subproblem.hessian import (
    HEADER,
    Hessian,
    add_diagonal,
    is_faint,
    new_hessian,
    write_term,
)

# The square of the rounding error in a value of order one.
NEGLIGIBLE = 1e-30


class Subproblem(NamedTuple):
    """What stays fixed between two updates of the multipliers. shifts_j is v_j / (κ σ_j).

    A pair's penalty σ_ij is the lesser of σ_j and root_caps_i². Its row of the plane's problem is
    scaled by √(σ_ij / σ_j), which the block keeps in `scales`.
    """

    points: Points
    pairs: Pairs
    anchors: Floats
    shifts: Floats
    sigma: Floats
    root_caps: Floats
    epsilon: Floats
    kappa: float


class Outputs(NamedTuple):
    """`slopes` is also where each plane starts from. `u` is the multipliers' next value.

    steps[j] is plane j's squared step in u, over σ. `gradients` and `values` are by chunk.
    """

    slopes: Floats
    u: Floats
    gradients: Floats
    steps: Floats
    values: Floats
    hessian: Hessian


@kernel
def eliminate_slopes(problem: Subproblem, theta: Floats, out: Outputs) -> None:
    """Each chunk's share of the penalty terms' value, gradient and Hessian at θ."""
    for_each_chunk(_eliminate_chunk, len(out.values), (problem, theta, out))


@chunk_work
def _eliminate_chunk(chunk: int, problem: Subproblem, theta: Floats, out: Outputs) -> None:
    block = new_block(out.hessian.most_pairs, problem.points.x.shape[1])
    _eliminate_planes(problem, theta, out, chunk, block)


@inlined
def _eliminate_planes(
    problem: Subproblem, theta: Floats, out: Outputs, chunk: int, block: Block
) -> None:
    points, hessian = problem.points, out.hessian
    for i in range(len(theta)):
        out.gradients[chunk, i] = hessian.diagonals[chunk, i] = 0.0
    cursor = hessian.index_start[chunk], hessian.number_start[chunk]
    value, j = 0.0, chunk * RUN
    while j < len(theta):
        terms = _load_plane(block, problem, theta, out.slopes, j)
        system = minimise(block, terms, points.allowed, NEGLIGIBLE)
        if not is_faint(block, system, problem.sigma[j] / points.w[j]):
            cursor = _record_curvature(block, system, problem, j, hessian, chunk, cursor)
        value += _record_forces(block, terms, problem, j, out, chunk)
        out.steps[j] = _record_variables(block, terms, problem, j, out)
        j = next_plane(j, len(out.values))
    out.values[chunk] = value
    hessian.index_end[chunk], hessian.number_end[chunk] = cursor


@inlined
def _load_plane(block: Block, problem: Subproblem, theta: Floats, slopes: Floats, j: int) -> Terms:
    points, pairs, width = problem.points, problem.pairs, slopes.shape[1]
    dense.copy(block.slope, 0, slopes, j * width, width)
    dense.copy(block.anchor, 0, problem.anchors, j * width, width)
    if not points.allowed.is_everything:
        dense.copy(block.shift, 0, problem.shifts, j * width, width)
    first, count = pairs.start[j], pairs.start[j + 1] - pairs.start[j]
    sigma, one = simd.spread(problem.sigma, j, LANES), simd.splat(1.0, LANES)
    per_root = simd.splat(1 / np.sqrt(problem.sigma[j]), LANES)
    for row in range(0, count, LANES):
        load_rows(block, row, points.x, pairs.point, first + row, j)
        rises = simd.gather(theta, pairs.point, first + row, LANES) - simd.spread(theta, j, LANES)
        scales = per_root * simd.gather(problem.root_caps, pairs.point, first + row, LANES)
        scales = simd.minimum(scales, one)
        simd.store(block.scales, row, scales)
        if simd.bits(scales < one):
            for k in range(row, row + LANES):
                dense.scale(block.z, k * width, block.scales[k], width)
        breaches = dense.four_dots(block.z, row, block.slope) - scales * rises
        pushes = simd.load(pairs.u, first + row, LANES) / (sigma * scales)
        simd.store(block.s, row, pushes + breaches)
    return Terms(count, points.d, problem.epsilon[j], problem.kappa, points.allowed.radii[j])


@inlined
def _record_variables(
    block: Block, terms: Terms, problem: Subproblem, j: int, out: Outputs
) -> float:
    """Keep the slope and the multipliers, and return the multipliers' squared step over σ."""
    width, first = len(block.slope), problem.pairs.start[j]
    sigma = simd.spread(problem.sigma, j, LANES)
    dense.copy(out.slopes, j * width, block.slope, 0, width)
    squares = zero = simd.splat(0.0, LANES)
    for row in range(0, terms.pairs, LANES):
        scales = simd.load(block.scales, row, LANES)
        u = sigma * scales * simd.maximum(simd.load(block.s, row, LANES), zero)
        simd.store(out.u, first + row, u)
        change = (u - simd.load(problem.pairs.u, first + row, LANES)) / scales
        squares = simd.fma(change, change, squares)
    return simd.total(squares) / problem.sigma[j]


@inlined
def _record_forces(
    block: Block, terms: Terms, problem: Subproblem, j: int, out: Outputs, chunk: int
) -> float:
    """Add the plane's part of the gradient, and return its part of the value, σ_j φ."""
    pairs, sigma = problem.pairs, problem.sigma[j]
    squares = total = 0.0
    for k in range(list_active(block, terms.pairs)):
        row = block.active[k]
        u = sigma * block.scales[row] * block.s[row]
        out.gradients[chunk, pairs.point[pairs.start[j] + row]] -= u
        squares, total = squares + block.s[row] ** 2, total + u
    out.gradients[chunk, j] += total
    for a in range(terms.d):
        squares += terms.epsilon * (block.slope[a] - block.anchor[a]) ** 2
        squares += terms.kappa * (block.table[POINT, a] - block.table[NEAREST, a]) ** 2
    return float(0.5 * sigma * squares)


@inlined
def _record_curvature(
    block: Block,
    system: System,
    problem: Subproblem,
    j: int,
    hessian: Hessian,
    chunk: int,
    cursor: tuple[int, int],
) -> tuple[int, int]:
    """Append the plane's term to the chunk's streams. Padding pairs the plane with itself."""
    (index_at, number_at), width = cursor, padded(system.active)
    rank = system.rows if system.in_row_space else problem.points.d
    after = index_at + HEADER + width, number_at + (1 + rank) * width
    if after[1] > hessian.number_start[chunk + 1]:
        return after  # Only counted: the caller makes room and comes again.
    indices, first = hessian.indices, problem.pairs.start[j]
    write_term(hessian.numbers, number_at, block, system, rank, problem.sigma[j])
    indices[index_at], indices[index_at + 1] = j, width
    indices[index_at + 2], indices[index_at + 3] = rank, not system.in_row_space
    for row in range(width):
        is_pair = row < system.active
        point = problem.pairs.point[first + block.active[row]] if is_pair else j
        indices[index_at + HEADER + row] = point
    add_diagonal(hessian, chunk, index_at, number_at, block.s_change)
    return after


def new_outputs(problem: Subproblem, slopes: Floats, with_hessian: bool = True) -> Outputs:
    n, d = len(problem.anchors), problem.points.d
    chunks = chunk_count(n, d)
    hessian = new_hessian(problem.pairs, d, chunks, with_hessian)
    u = np.empty_like(problem.pairs.u)
    return Outputs(slopes.copy(), u, np.empty((chunks, n)), np.empty(n), np.empty(chunks), hessian)
