"""Fits a checked problem: tunes its parameters, solves it, and adds the warnings."""

import numpy as np

from shapefit.model import Fit
from shapefit.monitor import Monitor
from shapefit.problem import Problem, pose
from shapefit.report import Observer
from shapefit.solver.postsolve.warnings import on_predicting, on_the_solve
from shapefit.solver.solve import solve
from shapefit.spec import FitSpec, Lipschitz, Shape
from shapefit.tuning.tune import tune


def fit(problem: Problem, observer: Observer | None = None) -> Fit:
    """Find the least squares function of the problem's shape, and prove how near it came."""
    monitor = Monitor(problem.spec.solver.time_limit, observer)
    problem, ridge, searches, was_hurried = tune(problem, monitor)
    found = solve(problem, ridge, monitor)
    warnings = [
        *on_the_solve(problem, found.report, found.outlier, was_hurried, found.postsolve_timed_out),
        *on_predicting(problem, found.standard, found.fitted, searches),
    ]
    return Fit(found.model, found.fitted, found.report, warnings, ridge, searches)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, by fitting a few points."""
    x = np.random.default_rng(0).normal(size=(40, 2))
    y, weights = np.abs(x).sum(axis=1), np.arange(len(x))
    for bound in (0.9, np.linspace(0.5, 0.9, len(x)).tolist()):
        fit(pose(x, y, weights, FitSpec(shape=Shape(lipschitz=Lipschitz(bound=bound)))))
