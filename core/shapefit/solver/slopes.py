"""The augmented Lagrangian as a function of θ alone: every slope is minimised out, in parallel."""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.compiled import chunk_work, inlined, kernel
from shapefit.parallel import for_each_chunk
from shapefit.shapes.slope_set import NEAREST, POINT
from shapefit.solver import dense
from shapefit.solver.block import Block, System, Terms, load_row, minimise, new_block
from shapefit.solver.chunks import RUN, next_plane
from shapefit.solver.dense import padded
from shapefit.solver.hessian import HEADER, Hessian, add_diagonal, is_faint, write_factor
from shapefit.solver.pairs import Pairs
from shapefit.solver.points import Points


class Subproblem(NamedTuple):
    """What stays fixed between two updates of the multipliers. shifts_j is v_j / (κ σ_j)."""

    points: Points
    pairs: Pairs
    anchors: Floats
    shifts: Floats
    sigma: float
    epsilon: float
    kappa: float


class Outputs(NamedTuple):
    """`slopes` is also where each plane starts from. `u` is the multipliers' next value."""

    slopes: Floats
    u: Floats
    gradients: Floats
    values: Floats
    hessian: Hessian


@kernel
def eliminate_slopes(problem: Subproblem, theta: Floats, precision: float, out: Outputs) -> None:
    """Each chunk's share of the penalty terms' value, gradient and Hessian at θ."""
    for_each_chunk(_eliminate_chunk, len(out.values), (problem, theta, precision, out))


@chunk_work
def _eliminate_chunk(
    chunk: int, problem: Subproblem, theta: Floats, precision: float, out: Outputs
) -> None:
    block = new_block(out.hessian.most_pairs, problem.points.x.shape[1])
    _eliminate_planes(problem, theta, precision, out, chunk, block)


@inlined
def _eliminate_planes(
    problem: Subproblem, theta: Floats, precision: float, out: Outputs, chunk: int, block: Block
) -> None:
    points, hessian = problem.points, out.hessian
    for i in range(len(theta)):
        out.gradients[chunk, i] = hessian.diagonals[chunk, i] = 0.0
    cursor = hessian.index_start[chunk], hessian.number_start[chunk]
    value, j = 0.0, chunk * RUN
    while j < len(theta):
        terms = _load_plane(block, problem, theta, out.slopes, j)
        system = minimise(block, terms, points.allowed, precision * precision)
        value += _record_plane(block, terms, problem, j, out, chunk)
        if not is_faint(block, system, problem.sigma):
            cursor = _record_curvature(block, system, problem, j, hessian, chunk, cursor)
        j = next_plane(j, len(out.values))
    out.values[chunk], hessian.index_end[chunk] = value, cursor[0]


@inlined
def _load_plane(block: Block, problem: Subproblem, theta: Floats, slopes: Floats, j: int) -> Terms:
    points, pairs, width = problem.points, problem.pairs, slopes.shape[1]
    dense.copy(block.slope, 0, slopes, j * width, width)
    dense.copy(block.anchor, 0, problem.anchors, j * width, width)
    if not points.allowed.is_everything:
        dense.copy(block.shift, 0, problem.shifts, j * width, width)
    first, count = pairs.start[j], pairs.start[j + 1] - pairs.start[j]
    softness = 1 / (problem.sigma * points.w[j])
    for row in range(count):
        i = pairs.point[first + row]
        load_row(block, row, points.x, i, j)
        rise = dense.dot(block.z, row * width, block.slope, 0, width)
        block.s[row] = softness * pairs.u[first + row] - (theta[i] - theta[j] - rise)
    return Terms(count, points.d, problem.epsilon, problem.kappa, points.allowed.radii[j])


@inlined
def _record_plane(
    block: Block, terms: Terms, problem: Subproblem, j: int, out: Outputs, chunk: int
) -> float:
    """Keep the slope, the multipliers and their gradient, and return σ_j φ."""
    pairs, width = problem.pairs, len(block.slope)
    sigma, first = problem.sigma * problem.points.w[j], pairs.start[j]
    dense.copy(out.slopes, j * width, block.slope, 0, width)
    squares = total = 0.0
    for row in range(terms.pairs):
        s = max(block.s[row], 0.0)
        out.u[first + row] = sigma * s
        out.gradients[chunk, pairs.point[first + row]] -= sigma * s
        squares, total = squares + s * s, total + s
    out.gradients[chunk, j] += sigma * total
    for a in range(terms.d):
        squares += terms.epsilon * (block.slope[a] - block.anchor[a]) ** 2
        squares += terms.kappa * (block.table[POINT, a] - block.table[NEAREST, a]) ** 2
    return 0.5 * sigma * squares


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
    indices, first = hessian.indices, problem.pairs.start[j]
    hessian.numbers[number_at] = problem.sigma * problem.points.w[j]
    rank = write_factor(hessian.numbers, number_at + 1, block, system, problem.points.d)
    indices[index_at], indices[index_at + 1] = j, width
    indices[index_at + 2], indices[index_at + 3] = rank, not system.in_row_space
    for row in range(width):
        is_pair = row < system.active
        point = problem.pairs.point[first + block.active[row]] if is_pair else j
        indices[index_at + HEADER + row] = point
    add_diagonal(hessian, chunk, index_at, number_at, block.s_change)
    return index_at + HEADER + width, number_at + 1 + rank * width
