"""The planes that a model stores: canonical, and each facet once."""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Offsets
from shapefit.shapes.limits import SlopeLimits
from shapefit.solver.points import Points
from shapefit.solver.postsolve.facets import distinct_facets, without_copies
from shapefit.solver.prepare.ridge import evened
from shapefit.solver.prepare.scaling import ScaledProblem
from shapefit.solver.separation.envelope import Envelope
from shapefit.solver.stopping.termination import Termination
from shapefit.solver.subproblem.feasible_slopes import Frame, settle


class Planes(NamedTuple):
    """`kept` lists, in order, the planes of `best` that are needed."""

    best: Envelope
    kept: Offsets
    were_hurried: bool = False


def final_planes(
    standard: ScaledProblem, limits: SlopeLimits, termination: Termination, is_spline: bool
) -> Planes:
    """A fit to a KKT residual is for comparing solvers, and keeps the slopes that it has."""
    points, monitor = standard.points, termination.monitor
    if points.ridge:  # Its slopes are unique, and the referee has settled them.
        return Planes(*without_copies(points, termination.bracket.best))
    best, kept = distinct_facets(points, termination)
    if not termination.wants_gap or not points.d:
        return Planes(best, kept)
    with monitor.until_abandoned():
        with monitor.phase("canonical"):
            even, change = evened(standard, limits)
        if is_spline:
            best = settle_line(points, best, float(change[0] @ even.points.beta))
            return Planes(best, np.unique(best.highest).astype(np.int64))
        best = settle(
            Frame(even.points, termination.tree, change), best, termination.latest_pairs, monitor
        )
        return Planes(*without_copies(points, best))
    return Planes(best, kept, were_hurried=True)


def settle_line(points: Points, spline: Envelope, beta: float) -> Envelope:
    """For one column, where each point comes with the slope on its right."""
    order = np.argsort(points.x[:, 0], kind="stable")
    right, slopes = spline.slopes[order, 0], spline.slopes.copy()
    slopes[order, 0] = np.clip(beta, np.append(right[0], right[:-1]), right)
    _, first, which = np.unique(slopes[:, 0], return_index=True, return_inverse=True)
    return Envelope(spline.values, slopes, first[which].astype(np.int32), spline.values)
