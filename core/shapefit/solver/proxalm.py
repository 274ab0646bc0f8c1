"""The middle loop: minimise the augmented Lagrangian, then update the multipliers."""

import numpy as np

from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.monitor import Monitor
from shapefit.solver.newton import minimise_values
from shapefit.solver.pairs import all_pairs
from shapefit.solver.points import Iterate, Points
from shapefit.solver.referee import Referee
from shapefit.solver.schedule import CLOSE, KAPPA, ROUGH, ROUGH_KKT, Schedule
from shapefit.solver.slopes import Subproblem
from shapefit.solver.start import first_guess


def solve_on_all_pairs(points: Points, referee: Referee) -> None:
    """proxALM with no constraint generation. Its memory grows with n²."""
    now = first_guess(points)._replace(pairs=all_pairs(len(points.y)))
    schedule = new_schedule(points, referee)
    while not referee.is_finished:
        now = multiplier_step(points, now, schedule, referee.monitor)
        referee.review(now)
        schedule.loosen(referee.lagging)


def new_schedule(points: Points, referee: Referee, is_refining: bool = False) -> Schedule:
    is_rough = not referee.wants_gap and referee.tolerance >= ROUGH_KKT
    return Schedule(points, ROUGH if is_rough else CLOSE, is_refining)


def multiplier_step(points: Points, now: Iterate, schedule: Schedule, monitor: Monitor) -> Iterate:
    is_free, stiffness = points.allowed.is_everything, KAPPA * schedule.sigma[:, np.newaxis]
    shifts = now.v if is_free else now.v / stiffness
    problem = Subproblem(
        points,
        now.pairs,
        now.slopes,
        shifts,
        schedule.sigma,
        np.sqrt(schedule.caps),
        schedule.epsilon,
        KAPPA,
    )
    theta, out, is_accurate = minimise_values(
        problem, now.theta, schedule.tuning.newton_accuracy, monitor
    )
    if is_accurate:
        schedule.advance(out.steps)
    else:
        schedule.retreat()
    pairs = now.pairs._replace(u=out.u)
    if is_free:
        return Iterate(theta, out.slopes, pairs, now.v)
    shifted = out.slopes + shifts
    slopes = nearest_slopes(points.allowed, shifted)
    return Iterate(theta, slopes, pairs, stiffness * (shifted - slopes))
