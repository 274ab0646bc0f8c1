"""A lower bound on the optimum, from multipliers that are made feasible for the dual.

For any u ≥ 0 the optimum is at least −½ Σ (Aᵀu)_i²/w_i − y·Aᵀu − Σ_j support_Dj(−r_j), where
r_j = Σ_i u_ij (x_i − x_j). Where D_j is unbounded, r_j must vanish, and an iterate's does not. So
each plane's multipliers are moved to the nearest that balance, checked, and dropped if they fail.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, row_dots
from shapefit.kernels.compiling import chunk_work, inlined, kernel
from shapefit.kernels.simd import LANES
from shapefit.kernels.threads import for_each_chunk
from shapefit.shapes.slope_set import NEAREST, POINT, SlopeSet, extent, nearest_slopes
from shapefit.solver.chunks import RUN, chunk_count, next_plane
from shapefit.solver.iterate import Iterate
from shapefit.solver.points import Points
from shapefit.solver.separation.working_set import Pairs
from shapefit.solver.stopping.kkt import pair_sums
from shapefit.solver.subproblem import dense
from shapefit.solver.subproblem.block import Block, Terms, load_rows, minimise, new_block

# r_j counts as zero where moving the points by this share of their distances would make it so.
ROUNDING = 1e-11
# The proximal weight that keeps a plane's system definite, over its longest squared distance.
DAMPING = 1e-14
REFINEMENTS = 4
# Each plane's penalty is chosen so that its s add up to this. Any gives a true bound, but a larger
# total would move the slope far, and a smaller one drown in the slope's rounding.
TOTAL_S = 0.01


class Certificate(NamedTuple):
    """losses[j] estimates what plane j's imbalance took off the bound."""

    lower_bound: float
    losses: Floats


class _Task(NamedTuple):
    points: Points
    pairs: Pairs
    slopes: Floats
    v: Floats
    most_pairs: int
    losses: Floats


def certify(points: Points, now: Iterate) -> Certificate:
    """The dual value at the best multiple of the balanced multipliers."""
    n = len(points.y)
    chunks = chunk_count(n, points.d)
    forces, supports = np.zeros((chunks, n)), np.zeros(chunks)
    task = _Task(
        points, now.pairs, now.slopes, now.v, int(np.diff(now.pairs.start).max()), np.zeros(n)
    )
    _balance_chunks(task, forces, supports)
    force = forces.sum(axis=0)
    gain, cost = -float(points.y @ force + supports.sum()), float(force @ (force / points.w))
    bound = gain * gain / (2 * cost) if gain > 0 and cost > 0 else 0.0
    return Certificate(bound, task.losses)


@kernel
def _balance_chunks(task: _Task, forces: Floats, supports: Floats) -> None:
    for_each_chunk(_balance_chunk, len(supports), (task, forces, supports))


@chunk_work
def _balance_chunk(chunk: int, task: _Task, forces: Floats, supports: Floats) -> None:
    block = new_block(task.most_pairs, task.slopes.shape[1])
    _balance_planes(task, forces, supports, chunk, block)


@inlined
def _balance_planes(
    task: _Task, forces: Floats, supports: Floats, chunk: int, block: Block
) -> None:
    j = chunk * RUN
    while j < len(task.slopes):
        sigma = 1e-300
        for k in range(task.pairs.start[j], task.pairs.start[j + 1]):
            sigma += task.pairs.u[k] / TOTAL_S
        terms = _load_plane(block, task, j, sigma)
        support = _balance(block, terms, task.points.allowed)
        if support < np.inf:
            supports[chunk] += sigma * support
            task.losses[j] = sigma * (support - _work_done(block, terms, task.slopes, j))
        task.losses[j] += _add_forces(
            block, sigma if support < np.inf else 0.0, task, j, forces[chunk]
        )
        j = next_plane(j, len(supports))


@inlined
def _work_done(block: Block, terms: Terms, slopes: Floats, j: int) -> float:
    """−r·ξ at the iterate's slope. At the optimum it equals the support."""
    work, width = 0.0, slopes.shape[1]
    for row in range(terms.pairs):
        work -= max(block.s[row], 0.0) * dense.dot(block.z, row * width, slopes, j * width, width)
    return work


@inlined
def _add_forces(block: Block, sigma: float, task: _Task, j: int, forces: Floats) -> float:
    """Add the balanced multipliers to Aᵀu, and return what their change may cost the bound."""
    pairs, w = task.pairs, task.points.w
    row, cost = 0, 0.0
    for k in range(pairs.start[j], pairs.start[j + 1]):
        if pairs.u[k] > 0:
            i, u = pairs.point[k], sigma * max(block.s[row], 0.0)
            forces[i] += u
            forces[j] -= u
            row, cost = row + 1, cost + (u - pairs.u[k]) ** 2 * (1 / w[i] + 1 / w[j])
    return cost


@inlined
def _load_plane(block: Block, task: _Task, j: int, sigma: float) -> Terms:
    points, pairs, width = task.points, task.pairs, task.slopes.shape[1]
    count, longest = 0, 1e-100
    for k in range(pairs.start[j], pairs.start[j + 1]):
        block.active[count], block.s[count] = pairs.point[k], pairs.u[k] / sigma
        count += pairs.u[k] > 0
    while count % LANES:
        block.active[count], block.s[count] = j, 0.0
        count += 1
    for row in range(0, count, LANES):
        load_rows(block, row, points.x, block.active, row, j)
    for at in range(0, count * width, width):
        longest = max(longest, dense.dot(block.z, at, block.z, at, width))
    for a in range(width):
        block.slope[a] = task.slopes[j, a]
        block.shift[a] = 0.0 if points.allowed.is_everything else task.v[j, a] / sigma
    return Terms(count, points.d, DAMPING * longest, 1.0, points.allowed.radii[j])


@inlined
def _balance(block: Block, terms: Terms, allowed: SlopeSet) -> float:
    """Leave balanced multipliers over σ in s and return their support, or infinity if none are."""
    before, support = _positive_total(block, terms.pairs), np.inf
    for _ in range(REFINEMENTS if terms.pairs else 0):
        dense.copy(block.anchor, 0, block.slope, 0, len(block.slope))
        minimise(block, terms, allowed, (1e-15 * before) ** 2)
        if _positive_total(block, terms.pairs) < 1e-6 * before:
            return np.inf
        support, doubt = _support(block, terms, allowed)
        if support < np.inf and doubt <= 1e-11 * before:
            break
    return support


@inlined
def _positive_total(block: Block, count: int) -> float:
    total = 0.0
    for row in range(count):
        total += max(block.s[row], 0.0)
    return total


@inlined
def _support(block: Block, terms: Terms, allowed: SlopeSet) -> tuple[float, float]:
    """An upper bound on the greatest −r·ξ over D, and how much of it is owed to imbalance.

    A ball takes the part of −r that is normal to D at the projection; D's extent takes the rest.
    """
    support, doubt, distances = 0.0, 0.0, block.s_change
    for row in range(terms.pairs):
        at = row * len(block.slope)
        distances[row] = np.sqrt(dense.dot(block.z, at, block.z, at, len(block.slope)))
    for a in range(terms.d):
        rest = size = 0.0
        for row in range(terms.pairs):
            rest -= max(block.s[row], 0.0) * block.z[row, a]
            size += max(block.s[row], 0.0) * distances[row]
        if allowed.power <= 2:
            normal = block.table[POINT, a] - block.table[NEAREST, a]
            support += normal * block.table[NEAREST, a]
            rest -= normal
        lower, upper = extent(allowed.columns, terms.radius, a)
        greatest = rest * upper if rest > 0 else rest * lower if rest < 0 else 0.0
        slope = block.slope[a] if allowed.is_everything else block.table[NEAREST, a]
        if abs(rest) <= ROUNDING * size:
            greatest = min(greatest, 2 * abs(rest * slope))
        support, doubt = support + greatest, doubt + greatest - rest * slope
    return support, doubt


def certify_with_ridge(points: Points, now: Iterate) -> Certificate:
    """The dual value at the iterate's own multipliers: with a ridge, they need not balance."""
    forces, moments, _ = pair_sums(points.x, now.theta, now.slopes, now.pairs)
    pull = points.ridge * points.w

    def terms(slopes: Floats) -> Floats:
        away = slopes - points.beta
        return 0.5 * pull * row_dots(away, away) + row_dots(moments, slopes)

    least = terms(nearest_slopes(points.allowed, points.beta - moments / pull[:, np.newaxis]))
    bound = least.sum() - points.y @ forces - 0.5 * forces @ (forces / points.w)
    return Certificate(float(bound), terms(now.slopes) - least)
