"""Where a solve begins."""

import numpy as np

from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.bracket import Envelope
from shapefit.solver.points import Points


def linear_fit(points: Points) -> Envelope:
    """The weighted least squares plane, its slope moved to the nearest that every point allows."""
    n, w = len(points.y), points.w
    centred = points.x - w @ points.x / w.sum()
    weighted = centred.T * w
    slope = np.linalg.lstsq(weighted @ centred, weighted @ points.y, rcond=1e-12)[0]
    slope[points.d :] = 0.0
    strictest = points.allowed._replace(radii=points.allowed.radii.min(keepdims=True))
    slope = nearest_slopes(strictest, slope[np.newaxis])[0]
    theta = centred @ slope + w @ points.y / w.sum()
    return Envelope(theta, np.tile(slope, (n, 1)), np.zeros(n, np.int32), theta)
