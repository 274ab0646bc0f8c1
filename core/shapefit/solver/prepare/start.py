"""Simple fits to start from."""

import numpy as np

from shapefit.arrays import Floats, row_dots
from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.iterate import Iterate
from shapefit.solver.points import Points
from shapefit.solver.separation.envelope import Envelope
from shapefit.solver.separation.working_set import no_pairs


def best_plane(points: Points) -> Envelope:
    """The least squares plane, its slope moved to the nearest that every point allows."""
    n, slope = len(points.y), np.zeros((1, points.x.shape[1]))
    slope[0, : points.d] = _regress(points, points.x[:, : points.d])
    strictest = points.allowed._replace(radii=points.allowed.radii.min(keepdims=True))
    slope = nearest_slopes(strictest, slope)
    theta = points.x @ slope[0]
    return Envelope(theta, np.tile(slope, (n, 1)), np.zeros(n, np.int32), theta)


def first_guess(points: Points, faintest: float = 1e-6) -> Iterate:
    """The data themselves, with the slopes of the best round bowl.

    With many columns nearly every point can be met exactly, and such slopes almost do it. A mix of
    columns whose spread is under the share `faintest` of the widest gets no slope.
    """
    x, slopes = points.x[:, : points.d], np.zeros(points.x.shape)
    *tilt, curvature = _regress(points, np.column_stack([x, row_dots(x, x)]), faintest)
    is_bowl = curvature > 0
    slopes[:, : points.d] = tilt + 2 * curvature * x if is_bowl else _regress(points, x, faintest)
    slopes = nearest_slopes(points.allowed, slopes)
    return Iterate(points.y, slopes, no_pairs(len(x)), np.zeros(slopes.shape))


def _regress(points: Points, features: Floats, faintest: float = 1e-6) -> Floats:
    """The weighted least squares coefficients, with an intercept that is not returned."""
    centred = features - points.w @ features / points.w.sum()
    weighted = centred.T * points.w
    return np.linalg.lstsq(weighted @ centred, weighted @ points.y, faintest**2)[0].astype(float)
