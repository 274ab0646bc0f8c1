"""How far points lie from the convex hull of the rows that were fitted.

The nearest point of a convex set is the gradient of the Moreau envelope of its support function, at
τ = 1. A hull's support function is a maximum of planes, so the evaluator of models finds it.
"""

from contextlib import suppress

import numpy as np

from shapefit.arrays import Floats
from shapefit.errors import refuse
from shapefit.model import Model
from shapefit.problem import number_faults
from shapefit.smoothing.evaluator import Evaluator
from shapefit.smoothing.spec import Smoothing

# A direction in which the standardised rows vary less than this counts as varying by this much.
MIN_DEVIATION = 1e-6
# Distances under this are rounding.
INSIDE = 1e-7
# Beyond this the hull is but a point, and squares would overflow.
FAR = 1e100
# Up to this many columns, finding the vertices first is quicker than visiting every row.
MAX_QHULL_COLUMNS = 4


class Hull:
    """The convex hull of some rows, in the metric of their covariance. Threads may share it."""

    def __init__(self, rows: Floats) -> None:
        self._centre = rows[0] + (rows - rows[0]).mean(axis=0)
        centred, width = rows - self._centre, rows.shape[1]
        spreads = np.sqrt(np.square(centred).mean(axis=0))
        spreads = np.where(
            spreads > 0, spreads, np.clip(np.abs(self._centre), 1e-75, None) + (self._centre == 0)
        )
        triangle = np.linalg.qr(centred / spreads, mode="r") / np.sqrt(len(rows))
        _, sizes, axes = np.linalg.svd(triangle)
        deviations = np.maximum(np.pad(sizes, (0, width - len(sizes))), MIN_DEVIATION)
        self._whitening = axes.T / deviations / spreads[:, np.newaxis]
        vertices, zero = _vertices(centred @ self._whitening), np.zeros(width)
        heights = np.zeros(len(vertices))
        support = Model("convex", zero, 0.0, heights, vertices, np.ones(width), 1.0, zero, zero)
        self._support = Evaluator(support)

    @property
    def nbytes(self) -> int:
        """The memory that its arrays take."""
        return self._support.nbytes + self._whitening.nbytes

    def distances(self, x: Floats) -> Floats:
        """The Mahalanobis distance from each row of x to the hull, which is 0 inside it."""
        refuse(number_faults("/x", x))
        points = (x - self._centre) @ self._whitening
        nearest = self._support.evaluate(np.clip(points, -1e70, 1e70), Smoothing()).gradients
        distances = np.linalg.norm(np.clip(points - nearest, -FAR, FAR), axis=1)
        return np.where(distances > INSIDE, distances, 0.0)


def _vertices(points: Floats) -> Floats:
    """The points, or only those that are vertices of their hull if that is cheap to find."""
    if points.shape[1] == 1:
        return points[[points.argmin(), points.argmax()]]
    if points.shape[1] <= MAX_QHULL_COLUMNS:
        from scipy.spatial import ConvexHull, QhullError

        with suppress(QhullError):  # the points are too few, or lie in a plane
            return points[ConvexHull(points).vertices]
    return points
