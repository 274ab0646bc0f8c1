"""The ridge term ½ ρ Σ w_j ‖ξ_j − β‖², in coordinates where the caller's S is a multiple of I."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from shapefit.arrays import Floats
from shapefit.shapes.limits import SlopeLimits
from shapefit.solver.points import Points
from shapefit.solver.prepare.scaling import DEPENDENT, ScaledProblem, slope_set


def evened(standard: ScaledProblem, limits: SlopeLimits) -> tuple[ScaledProblem, Floats]:
    """The same points in those coordinates, with β. Also T: x becomes x T, and ξ was T ξ."""
    points, units = standard.points, standard.units
    d, count = points.d, int(limits.is_bounded[units.varying].sum())
    metric = (units.deviations / np.where(units.varying, units.spreads, 1))[units.varying]
    stretch = metric[:, np.newaxis] * units.basis
    # Along the principal axes, a thin direction costs no digits.
    _, sizes, axes = np.linalg.svd(stretch[:, count:], full_matrices=False)
    change = block_diag(np.diag(1 / stretch[:, :count].sum(axis=0)), axes.T / sizes)
    x: Floats = np.zeros(points.x.shape)
    x[:, :d] = points.x[:, :d] @ change
    size = float(np.sqrt(np.square(x).sum() / (len(x) * d))) if d else 1.0
    x, change = x / size, change / size
    units = replace(units, basis=units.basis @ change, ridge_scale=size**-2)
    points = points._replace(x=x, allowed=slope_set(limits, standard.radii, units, x.shape[1]))
    points = points._replace(beta=linear_slope(points))
    whole = block_diag(change, np.eye(x.shape[1] - d))
    return replace(standard, points=points, units=units), whole


def with_ridge(standard: ScaledProblem, limits: SlopeLimits, ridge: float) -> ScaledProblem:
    standard = evened(standard, limits)[0].in_tree_order()
    points = standard.points._replace(ridge=ridge * standard.units.ridge_scale)
    return replace(standard, points=points)


def linear_slope(points: Points) -> Floats:
    """β: of the weighted least squares planes, the slope of least norm."""
    roots, x = np.sqrt(points.w), points.x[:, : points.d]
    centred = x - points.w @ x / points.w.sum()
    beta = np.zeros(points.x.shape[1])
    beta[: points.d] = np.linalg.lstsq(centred * roots[:, None], points.y * roots, DEPENDENT)[0]
    return beta
