"""Fit a problem: standardise it, solve it, and report on the function that will be served."""

from collections.abc import Callable

import numpy as np

from shapefit.arrays import row_dots
from shapefit.model import Fit, Fitted
from shapefit.problem import Problem, pose
from shapefit.report import Observer, Report, Status
from shapefit.solver.admm import solve_by_admm
from shapefit.solver.assemble import assemble
from shapefit.solver.bracket import relative_gap
from shapefit.solver.cautions import BLINDS, farthest_value, on_predicting, on_the_solve
from shapefit.solver.cgm import solve_by_generation
from shapefit.solver.monitor import Monitor
from shapefit.solver.one_column import solve_one_column
from shapefit.solver.planes import final_planes
from shapefit.solver.points import Points
from shapefit.solver.proxalm import solve_on_all_pairs
from shapefit.solver.referee import Referee
from shapefit.solver.ridge import with_ridge
from shapefit.solver.standard import Standard, standardise
from shapefit.spec import FitSpec, Lipschitz, Shape
from shapefit.tuning.tune import tune

Method = Callable[[Points, Referee], None]
METHODS: dict[str, Method] = {
    "cgm-proxalm": solve_by_generation,
    "proxalm": solve_on_all_pairs,
    "sgs-admm": solve_by_admm,
}


def fit(problem: Problem, observer: Observer | None = None) -> Fit:
    """The least squares function of the problem's shape, with a proof of how near it came."""
    options = problem.spec.solver
    monitor = Monitor(options.time_limit, observer)
    problem, ridge, searches, was_hurried = tune(problem, monitor)
    with monitor.phase("prepare"):
        standard, outlier = standardise(problem), farthest_value(problem)
        standard = with_ridge(standard, problem.limits, ridge) if ridge else standard
        referee = Referee(standard, options, monitor)
    method = _choose_method(standard.points, options.method)
    with monitor.until_abandoned():
        if referee.bracket.gap > 0:
            method(standard.points, referee)
    referee.conclude()
    planes = final_planes(standard, problem.limits, referee, method is solve_one_column)
    with monitor.phase("assemble"):
        model, fitted = assemble(problem, standard, planes.best, planes.kept)
    if outlier.distance > BLINDS:
        referee.bracket.lower = 0.0
    report = _report(_objective(problem, ridge, standard, fitted), standard, referee)
    warnings = [
        *on_the_solve(problem, report, outlier, was_hurried, planes.were_hurried),
        *on_predicting(problem, standard, fitted, searches),
    ]
    return Fit(model, fitted, report, warnings, ridge, searches)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by fitting a few points."""
    x = np.random.default_rng(0).normal(size=(40, 2))
    y, weights = np.abs(x).sum(axis=1), np.arange(len(x))
    for bound in (0.9, np.linspace(0.5, 0.9, len(x)).tolist()):
        fit(pose(x, y, weights, FitSpec(shape=Shape(lipschitz=Lipschitz(bound=bound)))))


def _choose_method(points: Points, name: str) -> Method:
    is_spline = points.d == 1 and not points.has_many_radii and not points.ridge
    return solve_one_column if is_spline and name == "cgm-proxalm" else METHODS[name]


def _objective(problem: Problem, ridge: float, standard: Standard, fitted: Fitted) -> float:
    """Taken afresh, from the values and the slopes that the model serves."""
    counted, units = problem.weights > 0, standard.units
    squares = np.square(fitted.residuals[counted])
    if ridge:
        beta = units.slopes(standard.points.beta[np.newaxis])
        away = (fitted.gradients[counted] - beta) * units.deviations
        squares += ridge * row_dots(away, away)
    return 0.5 * float(problem.weights[counted] @ squares)


def _report(objective: float, standard: Standard, referee: Referee) -> Report:
    monitor = referee.monitor
    lower_bound = min(standard.units.objective(referee.bracket.lower), objective)
    gap = relative_gap(objective, lower_bound, standard.constant_objective)
    residuals = referee.residuals
    return Report(
        status=_status(gap, referee),
        objective=objective,
        lower_bound=lower_bound,
        gap=gap,
        tolerance=referee.tolerance,
        kkt_residual=residuals.kkt if residuals else None,
        worst_violation=residuals.worst_violation if residuals else None,
        primal_infeasibility=residuals.primal_infeasibility if residuals else None,
        distinct_points=len(standard.points.y),
        rounds=monitor.rounds,
        newton_steps=monitor.newton_steps,
        seconds=monitor.seconds,
        phase_seconds=monitor.phase_seconds,
    )


def _status(gap: float, referee: Referee) -> Status:
    if gap <= referee.tolerance:
        return "optimal"
    if not referee.wants_gap and referee.residuals and referee.residuals.kkt <= referee.tolerance:
        return "kkt_reached"
    return "time_limit" if referee.monitor.has_run_out else "stalled"
