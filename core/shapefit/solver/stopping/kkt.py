"""The relative KKT residual of Lin, Sun and Toh over all pairs, in the paper's scaling.

There y and each column have unit norm, which is 1/√n of the solver's scale. Of its four parts, the
one that tests v against the slopes' set is zero here, because every iterate meets it exactly.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, row_dots
from shapefit.kernels import simd
from shapefit.kernels.compiling import kernel
from shapefit.kernels.simd import LANES
from shapefit.solver.iterate import Iterate
from shapefit.solver.points import Points
from shapefit.solver.separation.scan import Scan
from shapefit.solver.separation.working_set import Pairs


class Residuals(NamedTuple):
    kkt: float
    worst_violation: float
    primal_infeasibility: float
    in_slopes: float


def measure_residuals(points: Points, basis: Floats, now: Iterate, found: Scan) -> Residuals:
    """`basis` took the standardised columns to the solver's, and is undone for the slopes' part."""
    n, root_n = len(points.y), np.sqrt(len(points.y))
    forces, moments, slack = pair_sums(points.x, now.theta, now.slopes, now.pairs)
    u = _norm(now.pairs.u)
    if points.ridge:
        moments += points.ridge * points.w[:, np.newaxis] * (now.slopes - points.beta)
    unbalanced = (moments + now.v)[:, : points.d] @ np.linalg.pinv(basis)
    in_values = _norm(points.w * (now.theta - points.y) - forces)
    in_values /= root_n + _norm(points.y) + _norm(now.theta) + u
    in_slopes = _norm(unbalanced) / (n + root_n * u + _norm(now.v))
    differences = np.sqrt(2 * n) * _norm(now.theta - now.theta.mean())
    in_pairs = np.sqrt(found.squared_breaches + slack)
    in_pairs /= root_n + differences + _norm_of_rises(points.x, now.slopes) + u
    return Residuals(
        kkt=float(max(in_values, in_slopes, in_pairs)),
        worst_violation=float(found.overshoot.max() / root_n),
        primal_infeasibility=float(np.sqrt(found.squared_breaches) / root_n / n),
        in_slopes=float(in_slopes),
    )


def _norm(values: Floats) -> float:
    return float(np.linalg.norm(values))


def _norm_of_rises(x: Floats, slopes: Floats) -> float:
    """‖Bξ‖: the root of Σ_ij (ξ_j·(x_i − x_j))², from the points' second moments."""
    centred = x - x.mean(axis=0)
    spread = np.vdot(centred.T @ centred, slopes.T @ slopes)
    return float(np.sqrt(spread + len(x) * _norm(row_dots(centred, slopes)) ** 2))


@kernel
def pair_sums(
    x: Floats, theta: Floats, slopes: Floats, pairs: Pairs
) -> tuple[Floats, Floats, float]:
    """Aᵀu, −Bᵀu, and Σ min(g, u)² over the pairs with g > 0, which the scan does not count."""
    forces, moments, slack = np.zeros(len(x)), np.zeros(x.shape), 0.0
    width = x.shape[1]
    for j in range(len(x)):
        for k in range(pairs.start[j], pairs.start[j + 1]):
            u = pairs.u[k]
            if u > 0:
                i = pairs.point[k]
                rise, pull = simd.splat(0.0, LANES), simd.splat(u, LANES)
                for a in range(0, width, LANES):
                    at = j * width + a
                    z = simd.load(x, i * width + a, LANES) - simd.load(x, at, LANES)
                    rise = simd.fma(simd.load(slopes, at, LANES), z, rise)
                    simd.store(moments, at, simd.fma(pull, z, simd.load(moments, at, LANES)))
                g = theta[i] - theta[j] - simd.total(rise)
                forces[i] += u
                forces[j] -= u
                slack += min(max(g, 0.0), u) ** 2
    return forces, moments, slack
