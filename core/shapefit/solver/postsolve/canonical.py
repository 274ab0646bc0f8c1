"""The planes that a model stores: canonical, and each facet once."""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Offsets
from shapefit.shapes.limits import SlopeLimits
from shapefit.solver.points import Points
from shapefit.solver.postsolve.facets import drop_duplicate_planes, merge_facets
from shapefit.solver.prepare.ridge import to_ridge_coordinates
from shapefit.solver.prepare.scaling import ScaledProblem
from shapefit.solver.separation.envelope import Envelope
from shapefit.solver.stopping.termination import Termination
from shapefit.solver.subproblem.feasible_slopes import RidgeCoordinates, canonicalise_slopes


class Planes(NamedTuple):
    """The final envelope, and whether time ran out before its slopes were canonical.

    `kept` lists, in order, the planes that are needed.
    """

    envelope: Envelope
    kept: Offsets
    timed_out: bool = False


def final_planes(
    scaled: ScaledProblem, limits: SlopeLimits, termination: Termination, is_spline: bool
) -> Planes:
    """Merge the incumbent's facets, and make its slopes canonical.

    A fit to a KKT residual is for comparing solvers, and keeps the slopes that it has.
    """
    points, monitor = scaled.points, termination.monitor
    if points.ridge:  # Its slopes are unique, and termination has computed them.
        return Planes(*drop_duplicate_planes(points, termination.bracket.incumbent))
    envelope, kept = merge_facets(points, termination)
    if not termination.stops_on_gap or not points.d:
        return Planes(envelope, kept)
    with monitor.abortable():
        with monitor.phase("canonical"):
            transformed, change = to_ridge_coordinates(scaled, limits)
        if is_spline:
            beta = float(change[0] @ transformed.points.beta)
            envelope = canonicalise_spline(points, envelope, beta)
            return Planes(envelope, np.unique(envelope.highest).astype(np.int64))
        coordinates = RidgeCoordinates(transformed.points, termination.tree, change)
        envelope = canonicalise_slopes(
            coordinates, envelope, termination.latest_working_set, monitor
        )
        return Planes(*drop_duplicate_planes(points, envelope))
    return Planes(envelope, kept, timed_out=True)


def canonicalise_spline(points: Points, spline: Envelope, beta: float) -> Envelope:
    """Make the slopes canonical for one column, where each point comes with that on its right."""
    order = np.argsort(points.x[:, 0], kind="stable")
    right, slopes = spline.slopes[order, 0], spline.slopes.copy()
    slopes[order, 0] = np.clip(beta, np.append(right[0], right[:-1]), right)
    _, first, which = np.unique(slopes[:, 0], return_index=True, return_inverse=True)
    return Envelope(spline.values, slopes, first[which].astype(np.int32), spline.values)
