"""The middle loop: minimise the augmented Lagrangian, then update the multipliers."""

import numpy as np

from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.monitor import Monitor
from shapefit.solver.newton import minimise_values
from shapefit.solver.pairs import all_pairs
from shapefit.solver.points import Iterate, Points
from shapefit.solver.referee import Referee
from shapefit.solver.schedule import Penalties, schedule
from shapefit.solver.slopes import Subproblem
from shapefit.solver.start import first_guess
from shapefit.solver.tune import T


def solve_on_all_pairs(points: Points, referee: Referee) -> None:
    """proxALM with no constraint generation. Its memory grows with n²."""
    n = len(points.y)
    now = first_guess(points)._replace(pairs=all_pairs(n))
    for penalties in schedule(referee.wants_gap):
        # Every pair pulls from the start, so each needs only a share of the penalty.
        now = multiplier_step(
            points, now, penalties._replace(sigma=penalties.sigma * T.dense), referee.monitor
        )
        referee.review(now)
        if referee.is_finished:
            return


def multiplier_step(
    points: Points, now: Iterate, penalties: Penalties, monitor: Monitor
) -> Iterate:
    T.count["work"] += (
        len(points.y)
        * (2e-6 + (len(points.y) * points.d * 5e-11 if points.d > 6 else points.d * 5e-7))
        + 1e-3
    )
    is_free = points.allowed.is_everything
    stiffness = (penalties.kappa * penalties.sigma * points.w)[:, np.newaxis]
    shifts = now.v if is_free else now.v / stiffness
    problem = Subproblem(points, now.pairs, now.slopes, shifts, *penalties)
    theta, slopes, u = minimise_values(problem, now.theta, monitor)
    pairs = now.pairs._replace(u=u)
    if is_free:
        return Iterate(theta, slopes, pairs, now.v)
    nearest = nearest_slopes(points.allowed, slopes + shifts)
    return Iterate(theta, nearest, pairs, stiffness * (slopes + shifts - nearest))
