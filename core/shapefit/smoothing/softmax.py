"""Nesterov's entropy smoothing of a maximum of m planes: μ log((1/m) Σ exp(p_j/μ)).

With weights λ_j in proportion to exp(p_j/μ), the gradient is the mean of the slopes, and the
Hessian their covariance over μ.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined
from shapefit.smoothing.rows import LANES
from shapefit.smoothing.scan import TILE

# A plane this many temperatures under the highest has a weight under 1e-26.
REACH = 60.0


class Mix(NamedTuple):
    """The planes that carry weight at one query. `slope` is their mean, in whole vectors."""

    members: Offsets
    weights: Floats
    slope: Floats


@inlined
def list_members(mix: Mix, levels: Floats, top: int, temperature: float) -> int:
    highest, reach = simd.splat(levels[top], TILE), simd.splat(REACH * temperature, TILE)
    count = 0
    for start in range(0, len(levels), TILE):
        near = simd.bits(highest - simd.load(levels, start, TILE) < reach)
        while near:
            mix.members[count] = start + simd.lowest_bit(near)
            count, near = count + 1, near & (near - 1)
    return count


@inlined
def weigh(mix: Mix, count: int, levels: Floats, top: int, temperature: float, m: int) -> float:
    """Set the weights, and give how far the smooth value lies under the highest plane."""
    total = 0.0
    for k in range(count):
        mix.weights[k] = np.exp((levels[mix.members[k]] - levels[top]) / temperature)
        total += mix.weights[k]
    for k in range(count):
        mix.weights[k] /= total
    if total < 0.9 * m:
        return float(temperature * np.log(m / total))
    shortfall = float(count - m)  # Near 1, the mean keeps its digits only as a difference.
    for k in range(count):
        shortfall += np.expm1((levels[mix.members[k]] - levels[top]) / temperature)
    return float(-temperature * np.log1p(shortfall / m))


@inlined
def mix_slopes(mix: Mix, count: int, slopes: Floats) -> None:
    """Their mean, kept between the members' slopes so that a box holds to the last digit."""
    width = slopes.shape[1]
    for at in range(0, width, LANES):
        mean = simd.splat(0.0, LANES)
        least, greatest = simd.splat(np.inf, LANES), simd.splat(-np.inf, LANES)
        for k in range(count):
            slope = simd.load(slopes, mix.members[k] * width + at, LANES)
            mean = simd.fma(simd.spread(mix.weights, k, LANES), slope, mean)
            least, greatest = simd.minimum(least, slope), simd.maximum(greatest, slope)
        simd.store(mix.slope, at, simd.minimum(simd.maximum(mean, least), greatest))


@inlined
def add_covariance(
    mix: Mix, count: int, slopes: Floats, factor: float, hessians: Floats, row: int
) -> None:
    width = hessians.shape[1]
    for k in range(count):
        plane = mix.members[k]
        for a in range(width):
            scaled = factor * mix.weights[k] * (slopes[plane, a] - mix.slope[a])
            for b in range(a + 1):
                hessians[row, a, b] += scaled * (slopes[plane, b] - mix.slope[b])
    for a in range(width):
        for b in range(a):
            hessians[row, b, a] = hessians[row, a, b]
