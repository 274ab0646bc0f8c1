"""The middle loop's step: minimise the augmented Lagrangian, then update the multipliers."""

from dataclasses import dataclass

import numpy as np

from shapefit.arrays import Floats
from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.monitor import Monitor
from shapefit.solver.newton import minimise_values
from shapefit.solver.pairs import Pairs
from shapefit.solver.points import Points
from shapefit.solver.slopes import Subproblem
from shapefit.solver.tune import T


@dataclass(frozen=True, eq=False)
class Iterate:
    """Each slope lies in its set, and v is normal to the set there. `pairs` carries u."""

    theta: Floats
    slopes: Floats
    pairs: Pairs
    v: Floats


@dataclass(frozen=True)
class Penalties:
    """σ for the pairs, κσ for the slopes' sets, and the slopes' proximal weight εσ."""

    sigma: float
    epsilon: float
    kappa: float


def penalties_at(step: int) -> Penalties:
    """σ rises gently, since Newton stalls on a sudden or a large one; the proximal weight falls."""
    step = min(step, 200)
    sigma = min(T.sigma0 * T.grow**step, T.sigma_max)
    proximal = T.rho0 / T.shrink ** min(step, T.switch) / T.shrink2 ** max(step - T.switch, 0)
    return Penalties(sigma, max(proximal / sigma, T.eps_min), T.kappa)


def multiplier_step(
    points: Points, now: Iterate, penalties: Penalties, monitor: Monitor
) -> Iterate:
    sigma, epsilon, kappa = penalties.sigma, penalties.epsilon, penalties.kappa
    is_free = points.allowed.is_everything
    stiffness = (kappa * sigma * points.w)[:, np.newaxis]
    shifts = now.v if is_free else now.v / stiffness
    problem = Subproblem(points, now.pairs, now.slopes, shifts, sigma, epsilon, kappa)
    theta, out = minimise_values(problem, now.theta, now.slopes, monitor)
    pairs = now.pairs._replace(u=out.u)
    if is_free:
        return Iterate(theta, out.slopes, pairs, now.v)
    shifted = out.slopes + shifts
    slopes = nearest_slopes(points.allowed, shifted)
    return Iterate(theta, slopes, pairs, stiffness * (shifted - slopes))
