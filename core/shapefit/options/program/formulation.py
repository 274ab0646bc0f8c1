"""The fit as a convex program in the time values x at the grids' points.

    minimise   Σ loss(miss) + ½ ‖roughness‖²
    such that  no mass is negative, and no time value is below that of the expiry before

A miss is the price that is served less the middle of its quote, in half spreads. Its loss is
½ pull × miss² inside the spread and rises by TOLL a half spread outside it, so that prices keep
inside their spreads where they can, and one stale quote does not drag its neighbours out of theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shapefit.arrays import Floats
from shapefit.options.market.smile import Smile
from shapefit.options.pricing.black import time_values
from shapefit.options.program.grid import Grid
from shapefit.options.program.roughness import roughnesses

TOLL = 6.0
EDGE = 0.98  # of a half spread, so that a price which is held at the edge is inside
PULL_WITHOUT_BID = 1e-4  # such a quote is a ceiling, and its middle says next to nothing
# One broad lognormal keeps the density positive, and gives the far wings a volatility.
WING_MASS = 1e-6
KERNEL_POINTS = 8  # on each side of a strike; further masses add under 1e-17 of their weight


class Affine(NamedTuple):
    matrix: sparse.csr_array
    offset: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.matrix @ x + self.offset


@dataclass(frozen=True, eq=False)
class Program:
    grids: Sequence[Grid]
    misses: Affine
    pulls: Floats
    roughness: Affine
    stiffness: Floats
    """½ ‖roughness‖² is at least as convex as ½ Σ stiffness × mass², over the inner points."""
    slacks: Affine
    """What must not be negative."""
    start: Floats

    def objective(self, x: Floats) -> float:
        sizes, roughness = np.abs(self.misses(x)), self.roughness(x)
        inside = np.minimum(sizes, 1)
        losses = self.pulls @ inside**2 / 2 + TOLL * (sizes - inside).sum()
        return float(losses + roughness @ roughness / 2)

    def by_expiry(self, x: Floats) -> list[Floats]:
        return np.split(x, np.cumsum([grid.unknowns for grid in self.grids[:-1]]))


def pose_program(smiles: Sequence[Smile], grids: Sequence[Grid], smoothness: float) -> Program:
    masses = _stacked([Affine(grid.bend, grid.kink) for grid in grids])
    measures, usual, stiffness = zip(*roughnesses(smiles, grids, smoothness), strict=True)
    measure = sparse.block_diag(measures, "csr")
    calendar = _calendar(grids)
    return Program(
        grids,
        misses=_stacked([*map(_misses, smiles, grids)]),
        pulls=np.concatenate([np.where(smile.has_bid, 1.0, PULL_WITHOUT_BID) for smile in smiles]),
        roughness=Affine(
            measure @ masses.matrix, measure @ (masses.offset - np.concatenate(usual))
        ),
        stiffness=np.concatenate([each[1:-1] for each in stiffness]),
        slacks=Affine(
            sparse.vstack([masses.matrix, calendar], "csr"),
            np.r_[masses.offset, np.zeros(calendar.shape[0])],
        ),
        start=np.concatenate([*map(_first_guess, grids)]),
    )


def _stacked(parts: Sequence[Affine]) -> Affine:
    matrices, offsets = zip(*parts, strict=True)
    return Affine(sparse.block_diag(matrices, "csr"), np.concatenate(offsets))


def _misses(smile: Smile, grid: Grid) -> Affine:
    """Spreading a mass adds its own time value to the price, so the fit allows for it exactly."""
    count, size = len(smile.k), len(grid.points)
    span = min(2 * KERNEL_POINTS, size)
    first = (np.searchsorted(grid.points, smile.k) - KERNEL_POINTS).clip(0, size - span)
    columns = (first[:, None] + np.arange(span)).ravel()
    means = grid.points[columns]
    added = means * _lognormal(np.repeat(smile.k, span) / means, grid.kernel_width)
    spreading = sparse.csr_array((added, columns, span * np.arange(count + 1)), (count, size))
    wing = WING_MASS * _lognormal(smile.k, grid.wing_width)
    unit = EDGE * smile.half_spread
    matrix = sparse.diags_array((1 - WING_MASS) / unit) @ (grid.at(smile.k) + spreading @ grid.bend)
    return Affine(matrix, ((1 - WING_MASS) * (spreading @ grid.kink) + wing - smile.value) / unit)


def _calendar(grids: Sequence[Grid]) -> sparse.csr_array:
    """The later price is linear between its points and the earlier convex, so these suffice."""
    starts = np.cumsum([0, *(grid.unknowns for grid in grids)])
    if len(grids) == 1:
        return sparse.csr_array((0, starts[-1]))
    earlier = sparse.block_diag([a.at(b.points[1:-1]) for a, b in pairwise(grids)], "csr")
    earlier.resize(starts[-1] - starts[1], starts[-1])
    rises = sparse.eye_array(*earlier.shape, k=starts[1], format="csr") - earlier
    # Over the most that a time value can be, a slack is of the size of a mass, however low k is.
    ceilings = np.minimum(np.concatenate([grid.points[1:-1] for grid in grids[1:]]), 1)
    return sparse.diags_array(1 / ceilings) @ rises


def _first_guess(grid: Grid) -> Floats:
    """The pilot's time values, less the line that brings them to 0 at both ends."""
    k, values = grid.points, grid.pilot.time_values(grid.points)
    line = np.interp(k, k[[0, -1]], values[[0, -1]])
    return np.maximum(values - line, values / 10)[1:-1]


def _lognormal(k: Floats, width: float) -> Floats:
    return time_values(k, np.full(len(k), width))
