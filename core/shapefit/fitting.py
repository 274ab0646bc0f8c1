"""Fits a checked problem: tunes its parameters, solves it, and adds the warnings."""

import numpy as np

from shapefit.model import Fit
from shapefit.monitor import Monitor
from shapefit.problem import Problem, pose
from shapefit.report import Observer
from shapefit.solver.postsolve.warnings import prediction_warnings, solve_warnings
from shapefit.solver.solve import solve
from shapefit.spec import FitSpec, Lipschitz, Shape
from shapefit.tuning.tune import tune


def fit(problem: Problem, observer: Observer | None = None) -> Fit:
    """Find the least squares function of the problem's shape, with a certified duality gap."""
    monitor = Monitor(problem.spec.solver.time_limit, observer)
    problem, ridge, searches, tuning_timed_out = tune(problem, monitor)
    solution = solve(problem, ridge, monitor)
    warnings = [
        *solve_warnings(
            problem,
            solution.report,
            solution.outlier,
            tuning_timed_out,
            solution.postsolve_timed_out,
        ),
        *prediction_warnings(problem, solution.scaled, solution.fitted, searches),
    ]
    return Fit(solution.model, solution.fitted, solution.report, warnings, ridge, searches)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by fitting a few points."""
    x = np.random.default_rng(0).normal(size=(40, 2))
    y, weights = np.abs(x).sum(axis=1), np.arange(len(x))
    for bound in (0.9, np.linspace(0.5, 0.9, len(x)).tolist()):
        fit(pose(x, y, weights, FitSpec(shape=Shape(lipschitz=Lipschitz(bound=bound)))))
