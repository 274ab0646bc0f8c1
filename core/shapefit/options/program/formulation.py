"""The fit as a convex program in the time values x at the grids' points.

    minimise   Σ loss(residual) + ½ ‖roughness‖²
    such that  no mass is negative, and no time value is below that of the expiry before

A residual is the price that is served less the middle of its quote, in half spreads. Its loss is
½ weight × residual² inside the spread, and rises by OUTSIDE_PENALTY for each half spread outside
it. So prices keep inside their spreads where they can, and one stale quote does not drag its
neighbours out of theirs.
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
from shapefit.options.program.roughness import roughness_penalties

OUTSIDE_PENALTY = 6.0  # the loss for each half spread by which a price is outside its quote
SPREAD_SHARE = 0.98  # of a half spread, so that a price which is held at the edge is inside
WEIGHT_WITHOUT_BID = 1e-4  # such a quote is only an upper bound, and its middle says little
# One broad lognormal keeps the density positive, and gives the far wings a volatility.
WING_MASS = 1e-6
KERNEL_POINTS = 8  # on each side of a strike; further masses add under 1e-17 of their weight


class Affine(NamedTuple):
    """The affine map x ↦ matrix @ x + offset."""

    matrix: sparse.csr_array
    offset: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.matrix @ x + self.offset


@dataclass(frozen=True, eq=False)
class Program:
    """The data of the convex program, and a starting point."""

    grids: Sequence[Grid]
    residuals: Affine
    quote_weights: Floats
    roughness: Affine
    strong_convexity: Floats
    """Moduli μ at the inner points: ½ ‖roughness‖² is at least as convex as ½ Σ μ × mass²."""
    slacks: Affine
    """The constraints, as values that must not be negative: masses, then calendar spreads."""
    start: Floats

    def objective(self, x: Floats) -> float:
        """Returns the quotes' losses plus the roughness penalty."""
        magnitudes, roughness = np.abs(self.residuals(x)), self.roughness(x)
        inside = np.minimum(magnitudes, 1)
        losses = self.quote_weights @ inside**2 / 2 + OUTSIDE_PENALTY * (magnitudes - inside).sum()
        return float(losses + roughness @ roughness / 2)

    def by_expiry(self, x: Floats) -> list[Floats]:
        """Splits x into each expiry's time values."""
        return np.split(x, np.cumsum([grid.unknowns for grid in self.grids[:-1]]))


def pose_program(smiles: Sequence[Smile], grids: Sequence[Grid], smoothness: float) -> Program:
    """Assembles the program that fits these smiles on these grids."""
    masses = _stacked([Affine(grid.second_difference, grid.intrinsic_masses) for grid in grids])
    penalties = roughness_penalties(smiles, grids, smoothness)
    penalty_matrices, prior_masses, strong_convexity = zip(*penalties, strict=True)
    penalty_matrix = sparse.block_diag(penalty_matrices, "csr")
    calendar = _calendar_constraints(grids)
    weights = [np.where(smile.has_bid, 1.0, WEIGHT_WITHOUT_BID) for smile in smiles]
    return Program(
        grids,
        residuals=_stacked([*map(_residuals, smiles, grids)]),
        quote_weights=np.concatenate(weights),
        roughness=Affine(
            penalty_matrix @ masses.matrix,
            penalty_matrix @ (masses.offset - np.concatenate(prior_masses)),
        ),
        strong_convexity=np.concatenate([each[1:-1] for each in strong_convexity]),
        slacks=Affine(
            sparse.vstack([masses.matrix, calendar], "csr"),
            np.r_[masses.offset, np.zeros(calendar.shape[0])],
        ),
        start=np.concatenate([*map(_initial_time_values, grids)]),
    )


def _stacked(parts: Sequence[Affine]) -> Affine:
    matrices, offsets = zip(*parts, strict=True)
    return Affine(sparse.block_diag(matrices, "csr"), np.concatenate(offsets))


def _residuals(smile: Smile, grid: Grid) -> Affine:
    """Returns the map from one expiry's time values to its quotes' residuals.

    Smoothing a mass adds its own time value to the price, so the fit allows for it exactly.
    """
    count, size = len(smile.k), len(grid.points)
    span = min(2 * KERNEL_POINTS, size)
    first = (np.searchsorted(grid.points, smile.k) - KERNEL_POINTS).clip(0, size - span)
    columns = (first[:, None] + np.arange(span)).ravel()
    means = grid.points[columns]
    added = means * _black_time_values(np.repeat(smile.k, span) / means, grid.kernel_total_vol)
    smoothing = sparse.csr_array((added, columns, span * np.arange(count + 1)), (count, size))
    wing = WING_MASS * _black_time_values(smile.k, grid.wing_total_vol)
    unit = SPREAD_SHARE * smile.half_spread
    prices = grid.interpolation_matrix(smile.k) + smoothing @ grid.second_difference
    offset = (1 - WING_MASS) * (smoothing @ grid.intrinsic_masses) + wing - smile.value
    return Affine(sparse.diags_array((1 - WING_MASS) / unit) @ prices, offset / unit)


def _calendar_constraints(grids: Sequence[Grid]) -> sparse.csr_array:
    """Returns the rows that rule out calendar spreads, one at each later grid's inner point.

    The later price is linear between its points and the earlier convex, so these suffice.
    """
    starts = np.cumsum([0, *(grid.unknowns for grid in grids)])
    if len(grids) == 1:
        return sparse.csr_array((0, starts[-1]))
    blocks = [a.interpolation_matrix(b.points[1:-1]) for a, b in pairwise(grids)]
    earlier = sparse.block_diag(blocks, "csr")
    earlier.resize(starts[-1] - starts[1], starts[-1])
    rises = sparse.eye_array(*earlier.shape, k=starts[1], format="csr") - earlier
    # Over the most that a time value can be, a slack is of the size of a mass, however low k is.
    upper_bounds = np.minimum(np.concatenate([grid.points[1:-1] for grid in grids[1:]]), 1)
    return sparse.diags_array(1 / upper_bounds) @ rises


def _initial_time_values(grid: Grid) -> Floats:
    """Returns the prior's time values, less the line that brings them to 0 at both ends."""
    k, values = grid.points, grid.prior.time_values(grid.points)
    line = np.interp(k, k[[0, -1]], values[[0, -1]])
    return np.maximum(values - line, values / 10)[1:-1]


def _black_time_values(k: Floats, total_vol: float) -> Floats:
    return time_values(k, np.full(len(k), total_vol))
