"""Runs the solver's stages on one problem: prepare, iterate until termination, and postsolve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shapefit.arrays import row_dots
from shapefit.model import Fitted, Model
from shapefit.monitor import Monitor
from shapefit.problem import Problem
from shapefit.report import Report, Status
from shapefit.solver.methods.admm import solve_by_admm
from shapefit.solver.methods.cgm import solve_by_generation
from shapefit.solver.methods.one_column import solve_one_column
from shapefit.solver.methods.proxalm import solve_on_all_pairs
from shapefit.solver.points import Points
from shapefit.solver.postsolve.assembly import assemble
from shapefit.solver.postsolve.canonical import final_planes
from shapefit.solver.postsolve.warnings import BLINDS, Outlier, farthest_value
from shapefit.solver.prepare.ridge import with_ridge
from shapefit.solver.prepare.scaling import ScaledProblem, scale_problem
from shapefit.solver.stopping.bracket import relative_gap
from shapefit.solver.stopping.termination import Termination

Method = Callable[[Points, Termination], None]
METHODS: dict[str, Method] = {
    "cgm-proxalm": solve_by_generation,
    "proxalm": solve_on_all_pairs,
    "sgs-admm": solve_by_admm,
}


class Solution(NamedTuple):
    """A model with its report, and what the warnings need to know of the solve."""

    model: Model
    fitted: Fitted
    report: Report
    standard: ScaledProblem
    outlier: Outlier
    postsolve_timed_out: bool


def solve(problem: Problem, ridge: float, monitor: Monitor) -> Solution:
    """Solve a problem whose ridge and Lipschitz bounds are numbers."""
    options = problem.spec.solver
    with monitor.phase("prepare"):
        standard, outlier = scale_problem(problem), farthest_value(problem)
        standard = with_ridge(standard, problem.limits, ridge) if ridge else standard
        termination = Termination(standard, options, monitor)
    method = _choose_method(standard.points, options.method)
    with monitor.until_abandoned():
        if termination.bracket.gap > 0:
            method(standard.points, termination)
    termination.conclude()
    planes = final_planes(standard, problem.limits, termination, method is solve_one_column)
    with monitor.phase("assemble"):
        model, fitted = assemble(problem, standard, planes.best, planes.kept)
    if outlier.distance > BLINDS:
        termination.bracket.lower = 0.0
    report = _report(_objective(problem, ridge, standard, fitted), standard, termination)
    return Solution(model, fitted, report, standard, outlier, planes.were_hurried)


def _choose_method(points: Points, name: str) -> Method:
    is_spline = points.d == 1 and not points.has_many_radii and not points.ridge
    return solve_one_column if is_spline and name == "cgm-proxalm" else METHODS[name]


def _objective(problem: Problem, ridge: float, standard: ScaledProblem, fitted: Fitted) -> float:
    """Taken afresh, from the values and the slopes that the model serves."""
    counted, units = problem.weights > 0, standard.units
    squares = np.square(fitted.residuals[counted])
    if ridge:
        beta = units.slopes(standard.points.beta[np.newaxis])
        away = (fitted.gradients[counted] - beta) * units.deviations
        squares += ridge * row_dots(away, away)
    return 0.5 * float(problem.weights[counted] @ squares)


def _report(objective: float, standard: ScaledProblem, termination: Termination) -> Report:
    monitor = termination.monitor
    lower_bound = min(standard.units.objective(termination.bracket.lower), objective)
    gap = relative_gap(objective, lower_bound, standard.constant_objective)
    residuals = termination.residuals
    return Report(
        status=_status(gap, termination),
        objective=objective,
        lower_bound=lower_bound,
        gap=gap,
        tolerance=termination.tolerance,
        kkt_residual=residuals.kkt if residuals else None,
        worst_violation=residuals.worst_violation if residuals else None,
        primal_infeasibility=residuals.primal_infeasibility if residuals else None,
        distinct_points=len(standard.points.y),
        rounds=monitor.rounds,
        newton_steps=monitor.newton_steps,
        seconds=monitor.seconds,
        phase_seconds=monitor.phase_seconds,
    )


def _status(gap: float, termination: Termination) -> Status:
    if gap <= termination.tolerance:
        return "optimal"
    if (
        not termination.wants_gap
        and termination.residuals
        and termination.residuals.kkt <= termination.tolerance
    ):
        return "kkt_reached"
    return "time_limit" if termination.monitor.has_run_out else "stalled"
