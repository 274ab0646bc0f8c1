"""The penalty that keeps a density smooth: the size and the curvature of its departure from the
pilot's. Both are measured against an envelope that falls with the time value, so that a wing is
about as smooth, for its height, as the middle.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shapefit.arrays import Floats
from shapefit.options.market.smile import Smile
from shapefit.options.pricing.black import time_values
from shapefit.options.program.grid import KERNEL, NEGLIGIBLE, SPACING, Grid
from shapefit.options.program.prior import Pilot

# The envelope is STRAY × (time value / width) ^ TAPER. Over a departure's length, in widths,
# its size and its curvature weigh the same. The length grows from 1 at the money.
STRAY, TAPER, LONGEST = 2.0, 0.5, 6.0
# This many times below the least time value with a bid, the pilot should decide.
UNQUOTED, FURTHER_TAPER = 10.0, 0.3
USUAL_MISFIT, MOST_LEEWAY = 0.008, 10.0  # the first is a time value over the width


class Roughness(NamedTuple):
    """½ ‖measure @ (masses − usual)‖²."""

    measure: sparse.csr_array
    usual: Floats
    stiffness: Floats
    """It is at least as convex as ½ Σ stiffness × mass²."""


def roughnesses(
    smiles: Sequence[Smile], grids: Sequence[Grid], smoothness: float
) -> Iterator[Roughness]:
    least = min(smile.value[smile.has_bid].min(initial=1.0) for smile in smiles)
    for smile, grid, level in zip(smiles, grids, _levels(smiles, grids), strict=True):
        width, k = grid.pilot.width, grid.points
        cells = np.gradient(np.log(k)) / width
        envelope = (level / width) ** TAPER / np.maximum(k, k**TAPER)
        envelope *= STRAY * _leeway(smile, grid.pilot)
        envelope *= np.minimum(UNQUOTED * level / least, 1) ** FURTHER_TAPER
        steps = np.minimum(np.hypot(1, np.log(k) / width / 2), LONGEST) / (SPACING * KERNEL)
        weights = np.sqrt(smoothness / steps) / envelope
        bent = (weights * steps**2)[1:-1]
        shape = len(bent), len(k)
        curvature = sparse.diags_array([bent, -2 * bent, bent], offsets=[0, 1, 2], shape=shape)
        of_density = sparse.vstack([sparse.diags_array(weights), curvature], "csr")
        measure = of_density @ sparse.diags_array(1 / cells)
        yield Roughness(measure, _pilot_masses(grid), (weights / cells) ** 2)


def _leeway(smile: Smile, pilot: Pilot) -> float:
    """More where most quotes near the money are far from the pilot, as before an announcement."""
    near = smile.has_bid & (np.abs(np.log(smile.k)) < 2 * pilot.width)
    misses = np.abs(smile.value - pilot.time_values(smile.k)) - smile.half_spread
    misfit = np.median(misses[near]) / pilot.width if near.any() else 0.0
    return float(np.clip(misfit / USUAL_MISFIT, 1, MOST_LEEWAY))


def _levels(smiles: Sequence[Smile], grids: Sequence[Grid]) -> Iterator[Floats]:
    """The pilot's time values, raised to what the quotes or an earlier expiry may call for."""
    points, earlier = np.ones(1), np.zeros(1)
    for smile, grid in zip(smiles, grids, strict=True):
        k, level = grid.points, grid.pilot.time_values(grid.points)
        if smile.has_bid.any():
            quoted, values = smile.k[smile.has_bid], smile.value[smile.has_bid]
            excess = values / np.maximum(grid.pilot.time_values(quoted), 1e-200)
            level = np.maximum(level, 1e-200) * np.exp(np.interp(k, quoted, np.log(excess).clip(0)))
        level = np.maximum(level, np.interp(k, points, earlier, 0, 0))
        level = level.clip(NEGLIGIBLE * grid.pilot.width * np.minimum(k, 1), np.minimum(k, 1))
        rising, falling = np.maximum.accumulate(level), np.maximum.accumulate(level[::-1])[::-1]
        points, earlier = k, np.where(k < 1, rising, falling)
        yield earlier


def _pilot_masses(grid: Grid) -> Floats:
    """Those that the kernel would spread into about the pilot."""
    variances = grid.pilot.widths(np.log(grid.points)) ** 2
    narrowed = np.sqrt(np.maximum(variances - grid.kernel_width**2, variances / 4))
    slopes = np.diff(time_values(grid.points, narrowed)) / np.diff(grid.points)
    return np.pad(np.maximum(np.diff(slopes) + grid.kink[1:-1], 0), 1, "edge")
