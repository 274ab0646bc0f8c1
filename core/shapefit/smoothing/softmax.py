"""Nesterov's entropy smoothing of a maximum of m planes: μ log((1/m) Σ exp(p_j/μ)).

With weights λ_j in proportion to exp(p_j/μ), the gradient is the mean of the slopes, and the
Hessian their covariance over μ.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined
from shapefit.kernels.simd import LANES
from shapefit.smoothing.scan import TILE

# A plane this many temperatures under the highest has a weight under 1e-26.
CUTOFF = 60.0


class Mixture(NamedTuple):
    """The planes that carry weight at one query, with their mean slope in whole vectors."""

    members: Offsets
    weights: Floats
    slope: Floats


@inlined
def list_members(mixture: Mixture, levels: Floats, top: int, temperature: float) -> int:
    """List the planes whose weight is not negligible, and give their number."""
    highest, reach = simd.splat(levels[top], TILE), simd.splat(CUTOFF * temperature, TILE)
    count = 0
    for start in range(0, len(levels), TILE):
        near = simd.bitmask(highest - simd.load(levels, start, TILE) < reach)
        while near:
            mixture.members[count] = start + simd.trailing_zeros(near)
            count, near = count + 1, near & (near - 1)
    return count


@inlined
def compute_weights(
    mixture: Mixture, count: int, levels: Floats, top: int, temperature: float, m: int
) -> float:
    """Set the weights, and give how far the smooth value lies under the highest plane."""
    total = 0.0
    for k in range(count):
        mixture.weights[k] = np.exp((levels[mixture.members[k]] - levels[top]) / temperature)
        total += mixture.weights[k]
    for k in range(count):
        mixture.weights[k] /= total
    if total < 0.9 * m:
        return float(temperature * np.log(m / total))
    shortfall = float(count - m)  # Near 1, the mean keeps its digits only as a difference.
    for k in range(count):
        shortfall += np.expm1((levels[mixture.members[k]] - levels[top]) / temperature)
    return float(-temperature * np.log1p(shortfall / m))


@inlined
def average_slopes(mixture: Mixture, count: int, slopes: Floats) -> None:
    """Write the weighted mean of the members' slopes.

    It is kept between their slopes, so that a box holds to the last digit.
    """
    width = slopes.shape[1]
    for at in range(0, width, LANES):
        mean = simd.splat(0.0, LANES)
        least, greatest = simd.splat(np.inf, LANES), simd.splat(-np.inf, LANES)
        for k in range(count):
            slope = simd.load(slopes, mixture.members[k] * width + at, LANES)
            mean = simd.fma(simd.load_splat(mixture.weights, k, LANES), slope, mean)
            least, greatest = simd.minimum(least, slope), simd.maximum(greatest, slope)
        simd.store(mixture.slope, at, simd.minimum(simd.maximum(mean, least), greatest))


@inlined
def add_covariance(
    mixture: Mixture, count: int, slopes: Floats, factor: float, hessians: Floats, row: int
) -> None:
    """Add the weighted covariance of the members' slopes, times the factor, to a Hessian."""
    width = hessians.shape[1]
    for k in range(count):
        plane = mixture.members[k]
        for a in range(width):
            scaled = factor * mixture.weights[k] * (slopes[plane, a] - mixture.slope[a])
            for b in range(a + 1):
                hessians[row, a, b] += scaled * (slopes[plane, b] - mixture.slope[b])
    for a in range(width):
        for b in range(a):
            hessians[row, b, a] = hessians[row, a, b]
