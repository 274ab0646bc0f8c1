"""The penalty that keeps a density smooth: the size and the curvature of its departure from the
pilot's. Both are measured against an envelope that falls with the time value, so that a wing is
about as smooth, for its height, as the middle.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shapefit.arrays import Floats
from shapefit.options.black import time_values
from shapefit.options.grid import KERNEL, NEGLIGIBLE, SPACING, Grid
from shapefit.options.smile import Smile

# The envelope is STRAY × (time value / width) ^ TAPER. Over a departure's length, in widths,
# its size and its curvature weigh the same. The length grows from 1 at the money.
STRAY, TAPER, LONGEST = 2.0, 0.6, 6.0


class Roughness(NamedTuple):
    """½ ‖measure @ (masses − usual)‖²."""

    measure: sparse.csr_array
    usual: Floats
    stiffness: Floats
    """It is at least as convex as ½ Σ stiffness × mass²."""


def roughnesses(
    smiles: Sequence[Smile], grids: Sequence[Grid], smoothness: float
) -> Iterator[Roughness]:
    for grid, level in zip(grids, _levels(smiles, grids), strict=True):
        width, k = grid.pilot.width, grid.points
        cells = np.gradient(np.log(k)) / width
        envelope = STRAY * (level / width) ** TAPER / np.maximum(k, k**TAPER)
        steps = np.minimum(np.hypot(1, np.log(k) / width / 2), LONGEST) / (SPACING * KERNEL)
        weights = np.sqrt(smoothness / steps) / envelope
        bent = (weights * steps**2)[1:-1]
        shape = len(bent), len(k)
        curvature = sparse.diags_array([bent, -2 * bent, bent], offsets=[0, 1, 2], shape=shape)
        of_density = sparse.vstack([sparse.diags_array(weights), curvature], "csr")
        measure = of_density @ sparse.diags_array(1 / cells)
        yield Roughness(measure, _pilot_masses(grid), (weights / cells) ** 2)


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
