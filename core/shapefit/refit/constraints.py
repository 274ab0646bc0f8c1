"""Newton steps in the coefficients that keep every plane's slope in its feasible set."""

from collections.abc import Callable

import numpy as np

from shapefit.arrays import Floats
from shapefit.shapes.slope_set import SlopeSet, project_with_jacobians

# The penalty on leaving the set, over the model's own curvature in that plane's slope.
STIFFNESS = 1e4
MAX_ACTIVE_SET_STEPS = 3

# Solves Newton's system once blocks (planes, d, d) are added to the matrix at the planes' slopes,
# and a vector (planes, d) to the gradient there. It returns the step in all the coefficients.
PenalisedSolver = Callable[[Floats, Floats], Floats]


def feasible(allowed: SlopeSet, coefficients: Floats, planes: int) -> Floats:
    """Project the slopes of the first rows, which are planes, onto their set."""
    if allowed.is_unconstrained:
        return coefficients
    projected = coefficients.copy()
    projected[:planes, 1:] = project_with_jacobians(allowed, coefficients[:planes, 1:].copy())[0]
    return projected


def constrained_step(
    allowed: SlopeSet,
    coefficients: Floats,
    gradient: Floats,
    curvatures: Floats,
    solve: PenalisedSolver,
) -> Floats:
    """Minimise a quadratic model over the feasible coefficients, approximately, and return them.

    It takes semismooth Newton steps on the model plus a stiff penalty on the squared distance from
    the set, and projects the result. `curvatures` has the model's typical one for each plane.
    """
    planes, d = len(curvatures), coefficients.shape[1] - 1
    slopes, stiffness = coefficients[:planes, 1:], STIFFNESS * curvatures[:, np.newaxis]
    point, active = np.ascontiguousarray(slopes - gradient[:planes, 1:] / stiffness), None
    for _ in range(MAX_ACTIVE_SET_STEPS):
        nearest, diagonal, normal = project_with_jacobians(allowed, point)
        if active is not None and np.array_equal(active, diagonal > 0):
            break
        active = diagonal > 0
        blocks = np.einsum("ka,kb->kab", normal, normal) + diagonal[..., np.newaxis] * np.eye(d)
        pull = point - nearest + np.einsum("kab,kb->ka", blocks, slopes - point)
        trial = coefficients + solve(stiffness[..., np.newaxis] * blocks, stiffness * pull)
        point = trial[:planes, 1:].copy()
    return feasible(allowed, trial, planes)
