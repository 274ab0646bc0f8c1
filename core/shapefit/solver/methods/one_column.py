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
EXACT = 1e-14


class _Line(NamedTuple):
    """The points from left to right, and the limits of the slope."""

    x: Floats
    y: Floats
    w: Floats
    least: float
    greatest: float


class _Spline(NamedTuple):
    """Piece k ends at knot k and has slope slopes[k]; the last piece has no end."""

    knots: Offsets
    slopes: Floats
    piece: Offsets
    values: Floats
    objective: float

    @property
    def kinks(self) -> Floats:
        return np.diff(self.slopes)


def solve_one_column(points: Points, termination: Termination) -> None:
    order = np.argsort(points.x[:, 0], kind="stable")
    line = _Line(points.x[order, 0], points.y[order], points.w[order], *_slope_limits(points))
    if line.least == line.greatest:  # The referee's first line is the only one allowed.
        termination.bracket.offer_bound(termination.bracket.upper)
        return
    spline: _Spline | None = _first_spline(line)
    while spline:
        with termination.monitor.phase("knots"):
            multipliers, shears = _multipliers(line, spline)
            _offer(
                points, order, line, spline, _error(line, spline, multipliers, shears), termination
            )
            is_done = termination.bracket.gap <= EXACT or termination.monitor.is_out_of_time()
            spline = (
                None if is_done else _improve(line, spline, _best_new_knots(spline, multipliers))
            )
        termination.monitor.end_round(termination.bracket.gap)


def _slope_limits(points: Points) -> tuple[float, float]:
    lower, upper, scale = points.allowed.columns[[LOWER, UPPER, SCALE], 0]
    reach = points.allowed.radii[0] / scale
    return float(np.clip(-reach, lower, upper)), float(np.clip(reach, lower, upper))


def _first_spline(line: _Line) -> _Spline:
    """The best straight line that is allowed."""
    free = _fit(line, np.array([0, len(line.x) - 1]))
    if line.least <= free.slopes[1] <= line.greatest:
        return free
    return _fit(line, free.knots[1:] if free.slopes[1] < line.least else free.knots[:1])


def _fit(line: _Line, knots: Offsets) -> _Spline:
    """The least squares spline on these knots, whether or not it is convex."""
    x, w, count = line.x, line.w, len(knots)
    piece = np.repeat(np.arange(count + 1), np.diff(knots, prepend=0, append=len(x)))
    left, right = np.maximum(piece - 1, 0), np.minimum(piece, count - 1)
    lengths, offsets = np.diff(x[knots]), x - x[knots][left]
    share = offsets / np.concatenate([[np.inf], lengths, [np.inf]])[piece]
    tails = np.zeros(len(x))
    tails[: knots[0]] = line.least * offsets[: knots[0]]
    tails[knots[-1] + 1 :] = line.greatest * offsets[knots[-1] + 1 :]
    near, far, y = w * (1 - share), w * share, line.y - tails
    diagonal = np.bincount(left, near * (1 - share), count) + np.bincount(right, far * share, count)
    sums = np.bincount(left, near * y, count) + np.bincount(right, far * y, count)
    beside = np.bincount(left, near * share, count)[:-1]
    heights = dptsv(diagonal, beside, sums)[2] if count > 1 else sums / diagonal
    values = heights[left] + share * (heights[right] - heights[left]) + tails
    slopes = np.concatenate([[line.least], np.diff(heights) / lengths, [line.greatest]])
    return _Spline(knots, slopes, piece, values, 0.5 * float(w @ np.square(values - line.y)))


def _multipliers(line: _Line, spline: _Spline) -> tuple[Floats, Floats]:
    """λ at each point, the rate at which a kink there would raise the objective, and λ's slopes.

    λ is zero at the knots, and its slope rises at each point by the weighted residual. Summing
    afresh in each piece keeps the rounding of one from the next.
    """
    knots, piece, steps = spline.knots, spline.piece, np.diff(line.x)
    shears = np.cumsum(line.w * (spline.values - line.y))[:-1]
    drift = np.diff(np.cumulative_sum(shears * steps, include_initial=True)[knots])
    shears -= np.concatenate([[0], drift / np.diff(line.x[knots]), [0]])[piece[:-1]]
    sums = np.cumulative_sum(shears * steps, include_initial=True)
    multipliers = sums - sums[knots][np.maximum(piece - 1, 0)]
    # A point that is only rounding away from a knot counts as the knot.
    quartiles = line.x[[len(line.x) // 4, 3 * len(line.x) // 4]]
    multipliers[np.abs(multipliers) <= ROUNDING * np.abs(shears).max() * np.ptp(quartiles)] = 0.0
    return multipliers, shears


def _error(line: _Line, spline: _Spline, multipliers: Floats, shears: Floats) -> Floats:
    """How far the residuals are from those of the feasible multipliers max(λ, 0), weighted.

    Those vanish at every kink, so the duality gap is ½ Σ error²/w and nothing more.
    """
    size = np.abs(multipliers[1:]) + np.abs(multipliers[:-1])
    kept = np.maximum(multipliers[1:], 0) + np.maximum(multipliers[:-1], 0)
    kept_shears = shears * np.divide(kept, size, out=np.ones(len(size)), where=size > 0)
    return line.w * (spline.values - line.y) - np.diff(kept_shears, prepend=0, append=0)


def _best_new_knots(spline: _Spline, multipliers: Floats) -> Offsets:
    """In each piece, the point where a kink would help most."""
    by_need = np.flatnonzero(multipliers < 0)
    by_need = by_need[np.argsort(multipliers[by_need], kind="stable")]
    return by_need[np.unique(spline.piece[by_need], return_index=True)[1]]


def _improve(line: _Line, spline: _Spline, new: Offsets) -> _Spline | None:
    """A better convex spline, or None if there is none within rounding."""
    new = new[~np.isin(line.x[new], line.x[spline.knots])]
    if not len(new):
        return None
    widest = _fit(line, np.union1d(spline.knots, new))
    better = _drop_all_concave(line, widest)
    if not better.objective < spline.objective:
        better = _drop_first_concave(line, widest, spline)
    return better if better.objective < spline.objective else None


def _drop_all_concave(line: _Line, spline: _Spline) -> _Spline:
    """Quick, and nearly always a gain."""
    while (is_concave := spline.kinks < 0).any():
        spline = _fit(line, spline.knots[~is_concave])
    return spline


def _drop_first_concave(line: _Line, goal: _Spline, start: _Spline) -> _Spline:
    """Lawson and Hanson's rule, which is sure to gain: go toward the goal until a kink vanishes."""
    kinks = np.zeros(len(goal.knots))
    kinks[np.searchsorted(goal.knots, start.knots)] = start.kinks
    while (is_concave := goal.kinks < 0).any():
        reach = np.full(len(kinks), np.inf)
        reach[is_concave] = kinks[is_concave] / (kinks[is_concave] - goal.kinks[is_concave])
        finite = np.isfinite(kinks)
        kinks[finite] += reach.min() * (goal.kinks[finite] - kinks[finite])
        stays = reach > reach.min()
        goal, kinks = _fit(line, goal.knots[stays]), np.maximum(kinks[stays], 0)
    return goal


def _offer(
    points: Points,
    order: Offsets,
    line: _Line,
    spline: _Spline,
    error: Floats,
    termination: Termination,
) -> None:
    """A piece's plane is that of its first point, and the last point is on the plane before it."""
    piece = np.append(spline.piece[:-1], spline.piece[-2])
    slopes, highest, values = (
        np.zeros(points.x.shape),
        np.empty(len(order), np.int32),
        np.empty(len(order)),
    )
    slopes[order, 0], values[order] = spline.slopes[piece], spline.values
    highest[order] = order[np.append(0, spline.knots)[piece]]
    termination.bracket.offer_function(Envelope(values, slopes, highest, values))
    termination.bracket.offer_bound(spline.objective - 0.5 * float(error @ (error / line.w)))
    scale = np.sqrt(len(order)) + np.linalg.norm(line.y) + np.linalg.norm(values)
    termination.residuals = Residuals(float(np.linalg.norm(error) / scale), 0.0, 0.0, 0.0)
