"""Functions that have the shape exactly, made from an iterate that does not quite."""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Indices, Offsets
from shapefit.kernels.compiling import kernel
from shapefit.monitor import Monitor
from shapefit.shapes.slope_set import SCALE
from shapefit.solver.points import Points
from shapefit.solver.separation.scan import Scan, scan
from shapefit.solver.separation.tree import Tree

PLANES_A_SLICE = 512


class Envelope(NamedTuple):
    """The maximum of planes through (x_j, theta_j): values[i] at point i, on plane highest[i]."""

    theta: Floats
    slopes: Floats
    highest: Indices
    values: Floats

    def centred(self, points: Points) -> "Envelope":
        """Moved up or down to where it fits best."""
        shift = float(points.w @ (points.y - self.values) / points.w.sum())
        return self._replace(theta=self.theta + shift, values=self.values + shift)

    def objective(self, points: Points) -> float:
        return points.objective(self.values, self.slopes, self.highest)


def as_scanned(theta: Floats, slopes: Floats, found: Scan) -> Envelope:
    return Envelope(theta, slopes, found.highest, theta + found.overshoot)


def lowered(tree: Tree, theta: Floats, slopes: Floats, found: Scan, monitor: Monitor) -> Envelope:
    """Each plane is let down until it overshoots no point, so that one stray plane does no harm."""
    theta = theta - found.breach
    return as_scanned(theta, slopes, scan(tree, theta, slopes, monitor))


def within_each_radius(points: Points, theta: Floats, slopes: Floats, monitor: Monitor) -> Envelope:
    """With a bound for each point, the plane that is highest there must also be flat enough.

    Planes are laid flattest first. Each is let down until it is under all that is already laid at
    the points that it is too steep for.
    """
    allowed = points.allowed
    norms = np.linalg.norm(slopes * allowed.columns[SCALE], allowed.power, axis=1)
    norms = np.minimum(norms, allowed.radii)
    planes, order = np.argsort(norms, kind="stable"), np.argsort(allowed.radii, kind="stable")
    too_strict = np.searchsorted(allowed.radii[order], norms)
    columns = np.ascontiguousarray(points.x[order, : points.d].T)
    laid = Envelope(
        theta.copy(), slopes, np.zeros(len(theta), np.int32), np.full(len(theta), -np.inf)
    )
    for first in range(0, len(planes), PLANES_A_SLICE):
        with monitor.phase("scan"):
            _lay(laid, planes[first : first + PLANES_A_SLICE], too_strict, points.x, columns)
    place = np.argsort(order)
    return laid._replace(highest=laid.highest[place], values=laid.values[place])


@kernel
def _lay(laid: Envelope, planes: Offsets, too_strict: Offsets, x: Floats, columns: Floats) -> None:
    """`columns`, and the envelope's values, are in order of the points' radii."""
    values, highest, heights = laid.values, laid.highest, np.empty(len(x))
    for j in planes:
        for i in range(len(x)):
            heights[i] = laid.theta[j]
        for a in range(len(columns)):
            slope, own = laid.slopes[j, a], x[j, a]
            for i in range(len(x)):
                heights[i] += slope * (columns[a, i] - own)
        drop = 0.0
        for i in range(too_strict[j]):
            drop = max(drop, heights[i] - values[i])
        laid.theta[j] -= drop
        for i in range(too_strict[j], len(x)):
            if heights[i] - drop > values[i]:
                values[i], highest[i] = heights[i] - drop, j
