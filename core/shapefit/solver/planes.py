"""The planes that a model stores: canonical, and each facet once."""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Offsets
from shapefit.shapes.limits import SlopeLimits
from shapefit.solver.canonical import Frame, settle, settle_line
from shapefit.solver.envelope import Envelope
from shapefit.solver.facets import distinct_facets, without_copies
from shapefit.solver.referee import Referee
from shapefit.solver.ridge import evened
from shapefit.solver.standard import Standard


class Planes(NamedTuple):
    """`kept` lists, in order, the planes of `best` that are needed."""

    best: Envelope
    kept: Offsets
    were_hurried: bool = False


def final_planes(
    standard: Standard, limits: SlopeLimits, referee: Referee, is_spline: bool
) -> Planes:
    """A fit to a KKT residual is for comparing solvers, and keeps the slopes that it has."""
    points, monitor = standard.points, referee.monitor
    if points.ridge:  # Its slopes are unique, and the referee has settled them.
        return Planes(*without_copies(points, referee.bracket.best))
    best, kept = distinct_facets(points, referee)
    if not referee.wants_gap or not points.d:
        return Planes(best, kept)
    with monitor.until_abandoned():
        with monitor.phase("canonical"):
            even, change = evened(standard, limits)
        if is_spline:
            best = settle_line(points, best, float(change[0] @ even.points.beta))
            return Planes(best, np.unique(best.highest).astype(np.int64))
        best = settle(Frame(even.points, referee.tree, change), best, referee.latest_pairs, monitor)
        return Planes(*without_copies(points, best))
    return Planes(best, kept, were_hurried=True)
