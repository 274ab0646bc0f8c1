"""One column: an active-set method on the knots of a linear spline, which ends at the optimum.

Only neighbouring points constrain each other. With the knots given, the best spline solves a
tridiagonal system. Left of the first knot its slope is the least allowed and right of the last the
greatest, so a bound on the slope is one more kink that must not be negative.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dptsv

from shapefit.arrays import Floats, Offsets
from shapefit.shapes.slope_set import LOWER, SCALE, UPPER
from shapefit.solver.points import Points
from shapefit.solver.separation.envelope import Envelope
from shapefit.solver.stopping.certificate import ROUNDING
from shapefit.solver.stopping.kkt import Residuals
from shapefit.solver.stopping.termination import Termination

# The gap at which nothing but rounding is left.
EXACT_GAP = 1e-14


class _SortedData(NamedTuple):
    """The points from left to right, and the limits of the slope."""

    x: Floats
    y: Floats
    w: Floats
    min_slope: float
    max_slope: float


class _Spline(NamedTuple):
    """A linear spline, with its values at the points and its objective.

    Piece k ends at knot k and has slope slopes[k]; the last piece has no end.
    """

    knots: Offsets
    slopes: Floats
    piece: Offsets
    values: Floats
    objective: float

    @property
    def kinks(self) -> Floats:
        """The change of slope at each knot."""
        return np.diff(self.slopes)


def solve_one_column(points: Points, termination: Termination) -> None:
    """Add and drop knots until the spline is optimal, or time runs out."""
    order = np.argsort(points.x[:, 0], kind="stable")
    data = _SortedData(points.x[order, 0], points.y[order], points.w[order], *_slope_limits(points))
    if data.min_slope == data.max_slope:  # The initial affine fit is the only one allowed.
        termination.bracket.update_dual(termination.bracket.primal_bound)
        return
    spline: _Spline | None = _first_spline(data)
    while spline:
        with termination.monitor.phase("knots"):
            multipliers, lambda_slopes = _multipliers(data, spline)
            residual = _dual_residual(data, spline, multipliers, lambda_slopes)
            _update_bounds(points, order, data, spline, residual, termination)
            is_done = termination.bracket.gap <= EXACT_GAP or termination.monitor.is_out_of_time()
            spline = (
                None if is_done else _improve(data, spline, _best_new_knots(spline, multipliers))
            )
        termination.monitor.end_round(termination.bracket.gap)


def _slope_limits(points: Points) -> tuple[float, float]:
    lower, upper, scale = points.allowed.columns[[LOWER, UPPER, SCALE], 0]
    reach = points.allowed.radii[0] / scale
    return float(np.clip(-reach, lower, upper)), float(np.clip(reach, lower, upper))


def _first_spline(data: _SortedData) -> _Spline:
    """The best straight line that is allowed."""
    free = _fit(data, np.array([0, len(data.x) - 1]))
    if data.min_slope <= free.slopes[1] <= data.max_slope:
        return free
    return _fit(data, free.knots[1:] if free.slopes[1] < data.min_slope else free.knots[:1])


def _fit(data: _SortedData, knots: Offsets) -> _Spline:
    """The least squares spline on these knots, whether or not it is convex."""
    x, w, count = data.x, data.w, len(knots)
    piece = np.repeat(np.arange(count + 1), np.diff(knots, prepend=0, append=len(x)))
    left, right = np.maximum(piece - 1, 0), np.minimum(piece, count - 1)
    lengths, offsets = np.diff(x[knots]), x - x[knots][left]
    share = offsets / np.concatenate([[np.inf], lengths, [np.inf]])[piece]
    tails = np.zeros(len(x))
    tails[: knots[0]] = data.min_slope * offsets[: knots[0]]
    tails[knots[-1] + 1 :] = data.max_slope * offsets[knots[-1] + 1 :]
    near, far, y = w * (1 - share), w * share, data.y - tails
    diagonal = np.bincount(left, near * (1 - share), count) + np.bincount(right, far * share, count)
    sums = np.bincount(left, near * y, count) + np.bincount(right, far * y, count)
    off_diagonal = np.bincount(left, near * share, count)[:-1]
    heights = dptsv(diagonal, off_diagonal, sums)[2] if count > 1 else sums / diagonal
    values = heights[left] + share * (heights[right] - heights[left]) + tails
    slopes = np.concatenate([[data.min_slope], np.diff(heights) / lengths, [data.max_slope]])
    return _Spline(knots, slopes, piece, values, 0.5 * float(w @ np.square(values - data.y)))


def _multipliers(data: _SortedData, spline: _Spline) -> tuple[Floats, Floats]:
    """The multiplier λ at each point, and λ's slopes between the points.

    λ is the rate at which a kink at the point would raise the objective.

    λ is zero at the knots, and its slope rises at each point by the weighted residual. Summing
    afresh in each piece keeps the rounding of one from the next.
    """
    knots, piece, steps = spline.knots, spline.piece, np.diff(data.x)
    lambda_slopes = np.cumsum(data.w * (spline.values - data.y))[:-1]
    drift = np.diff(np.cumulative_sum(lambda_slopes * steps, include_initial=True)[knots])
    lambda_slopes -= np.concatenate([[0], drift / np.diff(data.x[knots]), [0]])[piece[:-1]]
    sums = np.cumulative_sum(lambda_slopes * steps, include_initial=True)
    multipliers = sums - sums[knots][np.maximum(piece - 1, 0)]
    # A point that is only rounding away from a knot counts as the knot.
    quartiles = data.x[[len(data.x) // 4, 3 * len(data.x) // 4]]
    multipliers[
        np.abs(multipliers) <= ROUNDING * np.abs(lambda_slopes).max() * np.ptp(quartiles)
    ] = 0.0
    return multipliers, lambda_slopes


def _dual_residual(
    data: _SortedData, spline: _Spline, multipliers: Floats, lambda_slopes: Floats
) -> Floats:
    """How far the residuals are from those of the feasible multipliers max(λ, 0), weighted.

    Those vanish at every kink, so the duality gap is ½ Σ residual²/w and nothing more.
    """
    size = np.abs(multipliers[1:]) + np.abs(multipliers[:-1])
    kept = np.maximum(multipliers[1:], 0) + np.maximum(multipliers[:-1], 0)
    kept_slopes = lambda_slopes * np.divide(kept, size, out=np.ones(len(size)), where=size > 0)
    return data.w * (spline.values - data.y) - np.diff(kept_slopes, prepend=0, append=0)


def _best_new_knots(spline: _Spline, multipliers: Floats) -> Offsets:
    """In each piece, the point where a kink would help most."""
    candidates = np.flatnonzero(multipliers < 0)
    candidates = candidates[np.argsort(multipliers[candidates], kind="stable")]
    return candidates[np.unique(spline.piece[candidates], return_index=True)[1]]


def _improve(data: _SortedData, spline: _Spline, new: Offsets) -> _Spline | None:
    """A better convex spline, or None if there is none within rounding."""
    new = new[~np.isin(data.x[new], data.x[spline.knots])]
    if not len(new):
        return None
    widest = _fit(data, np.union1d(spline.knots, new))
    better = _drop_all_concave(data, widest)
    if not better.objective < spline.objective:
        better = _drop_first_concave(data, widest, spline)
    return better if better.objective < spline.objective else None


def _drop_all_concave(data: _SortedData, spline: _Spline) -> _Spline:
    """Drop every concave knot and refit, which is quick and nearly always a gain."""
    while (is_concave := spline.kinks < 0).any():
        spline = _fit(data, spline.knots[~is_concave])
    return spline


def _drop_first_concave(data: _SortedData, target: _Spline, start: _Spline) -> _Spline:
    """Move toward the target until a kink vanishes, drop that knot, and repeat.

    This is Lawson and Hanson's rule, which is sure to gain.
    """
    kinks = np.zeros(len(target.knots))
    kinks[np.searchsorted(target.knots, start.knots)] = start.kinks
    while (is_concave := target.kinks < 0).any():
        reach = np.full(len(kinks), np.inf)
        reach[is_concave] = kinks[is_concave] / (kinks[is_concave] - target.kinks[is_concave])
        finite = np.isfinite(kinks)
        kinks[finite] += reach.min() * (target.kinks[finite] - kinks[finite])
        stays = reach > reach.min()
        target, kinks = _fit(data, target.knots[stays]), np.maximum(kinks[stays], 0)
    return target


def _update_bounds(
    points: Points,
    order: Offsets,
    data: _SortedData,
    spline: _Spline,
    residual: Floats,
    termination: Termination,
) -> None:
    """Give termination the spline, its dual bound and its KKT residual.

    A piece's plane is that of its first point, and the last point is on the plane before it.
    """
    piece = np.append(spline.piece[:-1], spline.piece[-2])
    slopes, highest, values = (
        np.zeros(points.x.shape),
        np.empty(len(order), np.int32),
        np.empty(len(order)),
    )
    slopes[order, 0], values[order] = spline.slopes[piece], spline.values
    highest[order] = order[np.append(0, spline.knots)[piece]]
    termination.bracket.update_primal(Envelope(values, slopes, highest, values))
    termination.bracket.update_dual(spline.objective - 0.5 * float(residual @ (residual / data.w)))
    scale = np.sqrt(len(order)) + np.linalg.norm(data.y) + np.linalg.norm(values)
    termination.residuals = Residuals(float(np.linalg.norm(residual) / scale), 0.0, 0.0, 0.0)
