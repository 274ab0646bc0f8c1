"""The middle loop: minimise the augmented Lagrangian, then update the multipliers."""

import numpy as np

from shapefit.arrays import Floats
from shapefit.monitor import Monitor
from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.iterate import Iterate
from shapefit.solver.methods.newton import minimise_values
from shapefit.solver.methods.schedule import (
    CLOSE,
    CORNERS,
    KAPPA,
    MANY_COLUMNS,
    ROUGH,
    ROUGH_KKT,
    Schedule,
    Tuning,
)
from shapefit.solver.points import Points
from shapefit.solver.prepare.start import first_guess
from shapefit.solver.separation.working_set import all_pairs
from shapefit.solver.stopping.termination import Termination
from shapefit.solver.subproblem.slopes import Subproblem


def solve_on_all_pairs(points: Points, termination: Termination) -> None:
    """proxALM with no constraint generation. Its memory grows with n²."""
    now = first_guess(points)._replace(pairs=all_pairs(len(points.y)))
    schedule = Schedule(points, tuning_for(points, termination))
    while not termination.is_finished:
        now = multiplier_step(points, now, schedule, termination.monitor)
        termination.review(now)
        schedule.loosen(termination.lagging)


def tuning_for(points: Points, termination: Termination) -> Tuning:
    if not termination.wants_gap and termination.tolerance >= ROUGH_KKT:
        return ROUGH
    has_corners = points.allowed.power == 1 and points.d >= MANY_COLUMNS and not points.ridge
    return CORNERS if has_corners else CLOSE


def multiplier_step(points: Points, now: Iterate, schedule: Schedule, monitor: Monitor) -> Iterate:
    anchors, epsilon, kappa = _proximal_term(points, now.slopes, schedule)
    is_free, stiffness = points.allowed.is_everything, kappa * schedule.sigma[:, np.newaxis]
    shifts = now.v if is_free else now.v / stiffness
    root_caps = np.sqrt(schedule.caps)
    problem = Subproblem(
        points, now.pairs, anchors, shifts, schedule.sigma, root_caps, epsilon, kappa
    )
    theta, out, is_accurate = minimise_values(
        problem, now, schedule.tuning.newton_accuracy, monitor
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


def _proximal_term(
    points: Points, slopes: Floats, schedule: Schedule
) -> tuple[Floats, Floats, float]:
    """The anchors and ε, with the ridge term folded in, and a κ that can hold out against it."""
    if not points.ridge:
        return slopes, schedule.epsilon, KAPPA
    pull = points.ridge * points.w / schedule.sigma
    epsilon = schedule.epsilon + pull
    anchors = slopes + (pull / epsilon)[:, np.newaxis] * (points.beta - slopes)
    return anchors, epsilon, KAPPA * (1 + float(pull.max()))
