"""Fit a problem: standardise it, solve it, and report on the function that will be served."""

import numpy as np

from shapefit.model import Fit
from shapefit.problem import Problem, pose
from shapefit.report import Observer, Report
from shapefit.solver.assemble import assemble
from shapefit.solver.bracket import Bracket, relative_gap
from shapefit.solver.cgm import solve
from shapefit.solver.kkt import Residuals
from shapefit.solver.monitor import Monitor
from shapefit.solver.standard import standardise
from shapefit.solver.start import linear_fit
from shapefit.spec import FitSpec, Shape


def fit(problem: Problem, observer: Observer | None = None) -> Fit:
    options = problem.spec.solver
    monitor = Monitor(options.time_limit, observer)
    with monitor.phase("prepare"):
        standard = standardise(problem)
    n = len(standard.points.y)
    if n == 1:
        bracket, residuals = Bracket(standard, linear_fit(standard.points)), Residuals(0, 0, 0)
    else:
        bracket, residuals = solve(standard, options, monitor)
    with monitor.phase("assemble"):
        model, fitted = assemble(problem, standard, bracket.best)
    objective = 0.5 * float(problem.weights @ np.square(fitted.residuals))
    lower = min(standard.units.objective(bracket.lower), objective)
    gap = relative_gap(objective, lower, standard.constant_objective)
    tolerance = options.tolerance_for(n)
    status = (
        "optimal"
        if gap <= tolerance
        else "kkt_reached"
        if options.stop == "kkt" and residuals.kkt <= tolerance
        else "time_limit"
        if monitor.is_out_of_time()
        else "stalled"
    )
    report = Report(
        status=status,
        objective=objective,
        lower_bound=lower,
        gap=gap,
        tolerance=tolerance,
        kkt_residual=residuals.kkt,
        worst_violation=residuals.worst_violation,
        primal_infeasibility=residuals.primal_infeasibility,
        distinct_points=n,
        rounds=monitor.rounds,
        newton_steps=monitor.newton_steps,
        seconds=monitor.seconds,
        phase_seconds=monitor.phase_seconds,
    )
    return Fit(model, fitted, report, [])


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by fitting a few points."""
    x = np.random.default_rng(0).normal(size=(12, 2))
    fit(pose(x, np.abs(x).sum(axis=1), spec=FitSpec(shape=Shape(increasing=[0]))))
