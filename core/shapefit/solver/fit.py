"""Fit a problem: standardise it, solve it, and report on the function that will be served."""

from collections.abc import Callable

import numpy as np

from shapefit.model import Fit, Fitted
from shapefit.problem import Problem, pose
from shapefit.report import Observer, Report, Status
from shapefit.solver.admm import solve_by_admm
from shapefit.solver.assemble import assemble
from shapefit.solver.bracket import relative_gap
from shapefit.solver.cautions import BLINDS, farthest_value, warnings_for
from shapefit.solver.cgm import solve_by_generation
from shapefit.solver.facets import distinct_facets
from shapefit.solver.monitor import Monitor
from shapefit.solver.one_column import solve_one_column
from shapefit.solver.points import Points
from shapefit.solver.proxalm import solve_on_all_pairs
from shapefit.solver.referee import Referee
from shapefit.solver.standard import Standard, standardise
from shapefit.spec import FitSpec, Lipschitz, Shape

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
    with monitor.phase("prepare"):
        standard, outlier = standardise(problem), farthest_value(problem)
        referee = Referee(standard, options, monitor)
    with monitor.until_abandoned():
        if referee.bracket.gap > 0:
            _choose_method(standard.points, options.method)(standard.points, referee)
    referee.conclude()
    best, kept = distinct_facets(standard.points, referee)
    with monitor.phase("assemble"):
        model, fitted = assemble(problem, standard, best, kept)
    if outlier.distance > BLINDS:
        referee.bracket.lower = 0.0
    report = _report(problem, standard, referee, fitted)
    return Fit(model, fitted, report, warnings_for(problem, report, outlier))


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by fitting a few points."""
    x = np.random.default_rng(0).normal(size=(40, 2))
    y, weights = np.abs(x).sum(axis=1), np.arange(len(x))
    for bound in (0.9, np.linspace(0.5, 0.9, len(x)).tolist()):
        fit(pose(x, y, weights, FitSpec(shape=Shape(lipschitz=Lipschitz(bound=bound)))))


def _choose_method(points: Points, name: str) -> Method:
    has_own_path = name == "cgm-proxalm" and points.d == 1 and not points.has_many_radii
    return solve_one_column if has_own_path else METHODS[name]


def _report(problem: Problem, standard: Standard, referee: Referee, fitted: Fitted) -> Report:
    """The objective is taken afresh, from the values that the model serves."""
    counted, monitor = problem.weights > 0, referee.monitor
    objective = 0.5 * float(problem.weights[counted] @ np.square(fitted.residuals[counted]))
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
