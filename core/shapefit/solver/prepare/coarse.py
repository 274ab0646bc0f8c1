"""A problem of a quarter the size, and the way back from its iterate to the full problem.

Each coarse point is the mean of a group of neighbours, so it sees all the data and less noise.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Offsets, row_dots
from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.iterate import Iterate
from shapefit.solver.points import Points
from shapefit.solver.separation.tree import GROUP, tree_order
from shapefit.solver.separation.working_set import pairs_with

# For two columns. Each further one needs eight times as many.
FEWEST_POINTS = 1000


class Coarse(NamedTuple):
    """Coarse point k stands for the fine points from GROUP × groups[k] on."""

    points: Points
    groups: Offsets


def is_worth_coarsening(points: Points) -> bool:
    """Only where neighbours are close: many points for the dimension."""
    return len(points.y) >= FEWEST_POINTS << 3 * max(points.d - 2, 0)


def coarsen(points: Points) -> Coarse:
    firsts = np.arange(0, len(points.y), GROUP)
    w = np.add.reduceat(points.w, firsts)
    x = np.add.reduceat(points.x * points.w[:, np.newaxis], firsts) / w[:, np.newaxis]
    y = np.add.reduceat(points.y * points.w, firsts) / w
    allowed = points.allowed._replace(radii=np.minimum.reduceat(points.allowed.radii, firsts))
    groups = tree_order(x, points.d)
    return Coarse(points._replace(x=x, y=y, w=w, allowed=allowed).take(groups), groups)


def refine(coarse: Coarse, rough: Iterate, points: Points) -> Iterate:
    """Each point takes its group's plane, and its share of that plane's active pairs.

    The k-th member of one group is paired with the k-th of the other.
    """
    n = len(points.y)
    parent = np.argsort(coarse.groups)[np.arange(n) // GROUP]
    slopes, share = rough.slopes[parent], points.w / coarse.points.w[parent]
    theta = rough.theta[parent] + row_dots(slopes, points.x - coarse.points.x[parent])

    active = np.flatnonzero(rough.pairs.u > 0)
    start = np.searchsorted(active, rough.pairs.start)
    counts = np.diff(start)[parent]
    planes = np.repeat(np.arange(n), counts)
    inherited = active[
        np.arange(len(planes)) + (start[parent] - np.cumsum(counts) + counts)[planes]
    ]
    others = coarse.groups[rough.pairs.point[inherited]] * GROUP + planes % GROUP
    pairs = pairs_with(
        planes, np.minimum(others, n - 1), rough.pairs.u[inherited] * share[planes], n
    )
    v = rough.v[parent] * share[:, np.newaxis]
    return Iterate(theta, nearest_slopes(points.allowed, slopes), pairs, v)
