"""Most planes of a fit repeat a facet, to within the tolerance. The model needs each facet once.

A plane that merely ties with another at the points stays: it shapes the function between them.
"""

import numpy as np

from shapefit.arrays import Floats, Offsets, row_dots
from shapefit.kernels.compiling import inlined, kernel
from shapefit.solver.points import Points
from shapefit.solver.separation.envelope import Envelope
from shapefit.solver.separation.scan import scan
from shapefit.solver.stopping.bracket import GAP_FLOOR
from shapefit.solver.stopping.termination import SPARE, Termination
from shapefit.solver.subproblem.feasible_slopes import TOUCHING

# How far alike planes may differ in value and in slope, in tolerances times the typical residual.
# A smaller slack in value is tried if a larger costs too much.
VALUE_SLACKS = (3.0, 0.5, 0.05)
SLOPE_SLACK = 500.0
# Another scan is not worth fewer planes than this share.
WORTHWHILE = 0.1
SAME_SLOPE = 1e-8

Slack = tuple[float, float]


def without_copies(points: Points, settled: Envelope) -> tuple[Envelope, Offsets]:
    """For canonical planes, which all stay unless they differ by mere rounding."""
    slack = (0.0, 0.0) if points.has_many_radii else (TOUCHING, SAME_SLOPE / (1 + points.ridge))
    stand_ins = _first_alike(
        points.x, settled.theta, settled.slopes, points.d, slack, _window(points)
    )
    highest = stand_ins[settled.highest].astype(np.int32)
    return settled._replace(highest=highest), np.unique(stand_ins)


def distinct_facets(points: Points, termination: Termination) -> tuple[Envelope, Offsets]:
    """A function nearly as good as the best and no less proven, and the planes that it needs."""
    bracket, tolerance = termination.bracket, termination.tolerance
    best, everything = bracket.best, np.arange(len(points.y))
    is_one_plane = not best.highest.any()
    if is_one_plane or (points.d == 1 and not points.has_many_radii):
        return best, np.unique(best.highest).astype(np.int64)
    if points.has_many_radii:  # A stand-in could be too steep for a point.
        return best, everything
    worst_gap = bracket.gap + SPARE * tolerance
    if bracket.gap <= tolerance:
        worst_gap = min(worst_gap, 0.99 * tolerance)
    unit = min(tolerance, 1e-3) * np.sqrt(max(2 * bracket.upper / points.w.sum(), GAP_FLOOR))
    for value_slack in VALUE_SLACKS:
        if termination.monitor.is_overdue:
            break
        stand_ins = _stand_ins(points, best, (value_slack * unit, SLOPE_SLACK * unit))
        if np.mean(stand_ins != everything) < WORTHWHILE:
            break
        fewer = _replaced(points, best, stand_ins, termination)
        if bracket.gap_at(fewer.objective(points)) <= worst_gap:
            return fewer, np.unique(stand_ins)
    return best, everything


def _window(points: Points) -> int:
    """With many columns few planes repeat, and a long search would be wasted."""
    return 512 if points.d <= 6 else 8


def _stand_ins(points: Points, best: Envelope, slack: Slack) -> Offsets:
    """For each plane, the plane that does its work. One that is buried has the plane above it."""
    stand_ins = _first_alike(points.x, best.theta, best.slopes, points.d, slack, _window(points))
    is_buried = best.values - best.theta > slack[1]
    is_buried[best.highest] = False
    return np.where(is_buried, stand_ins[best.highest], stand_ins)


def _replaced(
    points: Points, best: Envelope, stand_ins: Offsets, termination: Termination
) -> Envelope:
    slopes = best.slopes[stand_ins]
    theta = best.theta[stand_ins] + row_dots(slopes, points.x - points.x[stand_ins])
    found = scan(termination.tree, theta, slopes, termination.monitor)
    highest = stand_ins[found.highest].astype(np.int32)
    return best._replace(highest=highest, values=theta + found.overshoot).centred(points)


@kernel
def _first_alike(
    x: Floats, theta: Floats, slopes: Floats, d: int, slack: Slack, window: int
) -> Offsets:
    """In the tree's order, a facet's copies come close together: the last few kept are searched."""
    stand_ins, kept, count = np.empty(len(x), np.int64), np.empty(len(x), np.int64), 0
    for j in range(len(x)):
        stand_ins[j] = j
        for place in range(count - 1, max(count - window, 0) - 1, -1):
            if _is_alike(x, theta, slopes, d, slack, j, kept[place]):
                stand_ins[j] = kept[place]
                break
        if stand_ins[j] == j:
            kept[count], count = j, count + 1
    return stand_ins


@inlined
def _is_alike(
    x: Floats, theta: Floats, slopes: Floats, d: int, slack: Slack, j: int, k: int
) -> bool:
    apart = theta[k] - theta[j]
    for a in range(d):
        if abs(slopes[k, a] - slopes[j, a]) > slack[1]:
            return False
        apart += slopes[k, a] * (x[j, a] - x[k, a])
    return bool(abs(apart) <= slack[0])
