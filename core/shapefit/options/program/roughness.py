"""The roughness penalty: the size and the curvature of a density's departure from the SSVI prior.

Both are measured against an envelope that falls with the time value, so that a wing is about as
smooth, for its height, as the middle.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shapefit.arrays import Floats
from shapefit.options.market.smile import Smile
from shapefit.options.pricing.black import time_values
from shapefit.options.program.grid import BANDWIDTH, NEGLIGIBLE, SPACING, Grid
from shapefit.options.program.prior import SsviPrior

# The envelope is ENVELOPE_SCALE × (time value / total volatility) ^ ENVELOPE_POWER. Over the length
# scale, in total volatilities, a departure's size and its curvature weigh the same. The length
# scale grows from 1 at the money.
ENVELOPE_SCALE, ENVELOPE_POWER, MAX_LENGTH_SCALE = 2.0, 0.5, 6.0
# This many times below the least time value with a bid, the prior should decide.
UNQUOTED_RATIO, UNQUOTED_POWER = 10.0, 0.3
TYPICAL_MISFIT, MAX_INFLATION = 0.008, 10.0  # the first is a time value over the total volatility


class RoughnessPenalty(NamedTuple):
    """One expiry's penalty, ½ ‖matrix @ (masses − prior_masses)‖²."""

    matrix: sparse.csr_array
    prior_masses: Floats
    strong_convexity: Floats
    """Moduli μ such that the penalty is at least as convex as ½ Σ μ × mass²."""


def roughness_penalties(
    smiles: Sequence[Smile], grids: Sequence[Grid], smoothness: float
) -> Iterator[RoughnessPenalty]:
    """Yields each expiry's penalty, which is proportional to `smoothness`."""
    min_quoted = min(smile.value[smile.has_bid].min(initial=1.0) for smile in smiles)
    for smile, grid, level in zip(smiles, grids, _envelope_levels(smiles, grids), strict=True):
        atm_total_vol, k = grid.prior.atm_total_vol, grid.points
        cells = np.gradient(np.log(k)) / atm_total_vol
        envelope = (level / atm_total_vol) ** ENVELOPE_POWER / np.maximum(k, k**ENVELOPE_POWER)
        envelope *= ENVELOPE_SCALE * _envelope_inflation(smile, grid.prior)
        envelope *= np.minimum(UNQUOTED_RATIO * level / min_quoted, 1) ** UNQUOTED_POWER
        length_scales = np.minimum(np.hypot(1, np.log(k) / atm_total_vol / 2), MAX_LENGTH_SCALE)
        steps = length_scales / (SPACING * BANDWIDTH)
        weights = np.sqrt(smoothness / steps) / envelope
        inner = (weights * steps**2)[1:-1]
        shape = len(inner), len(k)
        curvature = sparse.diags_array([inner, -2 * inner, inner], offsets=[0, 1, 2], shape=shape)
        of_density = sparse.vstack([sparse.diags_array(weights), curvature], "csr")
        matrix = of_density @ sparse.diags_array(1 / cells)
        yield RoughnessPenalty(matrix, _prior_masses(grid), (weights / cells) ** 2)


def _envelope_inflation(smile: Smile, prior: SsviPrior) -> float:
    """Returns a factor that widens the envelope where the prior misses most quotes near the money.

    That happens before an announcement, for example.
    """
    near = smile.has_bid & (np.abs(np.log(smile.k)) < 2 * prior.atm_total_vol)
    residuals = np.abs(smile.value - prior.time_values(smile.k)) - smile.half_spread
    misfit = np.median(residuals[near]) / prior.atm_total_vol if near.any() else 0.0
    return float(np.clip(misfit / TYPICAL_MISFIT, 1, MAX_INFLATION))


def _envelope_levels(smiles: Sequence[Smile], grids: Sequence[Grid]) -> Iterator[Floats]:
    """Yields the prior's time values, raised to what quotes or an earlier expiry may call for."""
    points, earlier = np.ones(1), np.zeros(1)
    for smile, grid in zip(smiles, grids, strict=True):
        k, level = grid.points, grid.prior.time_values(grid.points)
        if smile.has_bid.any():
            quoted, values = smile.k[smile.has_bid], smile.value[smile.has_bid]
            excess = values / np.maximum(grid.prior.time_values(quoted), 1e-200)
            level = np.maximum(level, 1e-200) * np.exp(np.interp(k, quoted, np.log(excess).clip(0)))
        level = np.maximum(level, np.interp(k, points, earlier, 0, 0))
        upper_bound = np.minimum(k, 1)
        level = level.clip(NEGLIGIBLE * grid.prior.atm_total_vol * upper_bound, upper_bound)
        rising, falling = np.maximum.accumulate(level), np.maximum.accumulate(level[::-1])[::-1]
        points, earlier = k, np.where(k < 1, rising, falling)
        yield earlier


def _prior_masses(grid: Grid) -> Floats:
    """Returns the masses that the kernel would smooth into about the prior's density."""
    variances = grid.prior.total_vols(np.log(grid.points)) ** 2
    narrowed = np.sqrt(np.maximum(variances - grid.kernel_total_vol**2, variances / 4))
    slopes = np.diff(time_values(grid.points, narrowed)) / np.diff(grid.points)
    return np.pad(np.maximum(np.diff(slopes) + grid.intrinsic_masses[1:-1], 0), 1, "edge")
