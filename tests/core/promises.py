"""What every fit promises, checked from its planes with plain NumPy."""

import numpy as np
from scipy.optimize import linprog, nnls

from tests.core import oracle

EPSILON = np.finfo(float).eps


def assert_optimal(problem, result):
    """The fit is sound, says `optimal`, and is the one that the oracle finds."""
    optimum = assert_sound_beside_oracle(problem, result)
    report, used = result.report, problem.weights > 0
    assert report.status == "optimal", f"{report.status} at a gap of {report.gap:.1e}"
    allowed = report.tolerance * _gap_unit(problem, report) + _objective_rounding(problem, result)
    assert report.objective <= optimum.objective + allowed
    # The objective is strongly convex: ½ Σ w (f − f*)² is at most f's excess over the optimum.
    errors = result.fitted.values[used] - optimum.values
    distance = np.sqrt(problem.weights[used] @ errors**2 / 2)
    assert distance <= np.sqrt(allowed) + np.sqrt(optimum.gap + 1e-11 * _size(problem, report))


def assert_sound_beside_oracle(problem, result):
    """The fit is sound, and the optimum lies between its bounds."""
    assert_sound(problem, result)
    optimum, report = oracle.solve(problem), result.report
    size, rounding = _size(problem, report), _objective_rounding(problem, result)
    assert optimum.gap <= 1e-7 * size, "the oracle did not converge"
    assert report.lower_bound <= optimum.objective + 1e-10 * size + rounding, "false lower bound"
    assert report.objective >= optimum.objective - optimum.gap - 1e-8 * size - rounding
    return optimum


def assert_sound(problem, result):
    """All that holds however the solve ended, and needs no oracle."""
    assert_shape(problem, result.model)
    assert_fitted_is_served(problem, result)
    assert_honest_report(problem, result)
    assert_bound_at_each_row(problem, result.model)


def assert_shape(problem, model):
    """The model is finite, and has the curvature and the slopes that the shape allows."""
    limits = oracle.limits_of(problem)
    assert model.curvature == problem.spec.shape.curvature
    assert np.isfinite(np.c_[model.heights, model.slopes]).all()
    assert np.all((model.default_tau > 0) & np.isfinite(model.default_tau))
    assert np.all((limits.lower <= model.slopes) & (model.slopes <= limits.upper)), "out of the box"
    norms = np.linalg.norm(model.slopes, limits.power, axis=1)
    assert norms.max() <= limits.radii.max() * (1 + 1e-12), "out of the ball"


def assert_bound_at_each_row(problem, model):
    """Some convex combination of the planes active at a row is within that row's bound."""
    limits, rows = oracle.limits_of(problem), np.flatnonzero(problem.weights)
    norms = np.linalg.norm(model.slopes, limits.power, axis=1)
    active = _active_planes(problem, model)
    for row, radius in zip(rows, limits.radii, strict=True):
        if norms[active[row]].min() > radius * (1 + 1e-12):
            least = _least_norm(model.slopes[active[row]], limits.power)
            assert least <= radius * (1 + 1e-9) + 1e-13 * norms.max(), f"too steep at row {row}"


def assert_fitted_is_served(problem, result):
    """The fitted values, residuals and gradients are those of the stored planes."""
    model, fitted = result.model, result.fitted
    levels, noise = _levels(problem, model)
    served = model.level + model.sign * levels.max(axis=1)
    assert np.all(np.abs(fitted.values - served) <= noise + 2 * EPSILON * abs(model.level))
    rounding = 4 * EPSILON * (np.abs(problem.y) + np.abs(fitted.values) + abs(model.level))
    assert np.all(np.abs(problem.y - fitted.values - fitted.residuals) <= rounding)
    for gradient, planes in zip(fitted.gradients, _active_planes(problem, model), strict=True):
        assert np.all(model.slopes[planes] == gradient, axis=1).any(), "not a subgradient"


def assert_honest_report(problem, result):
    """The report's objective, gap and status agree with the fit and with each other."""
    report, options = result.report, problem.spec.solver
    objective = problem.weights @ (result.fitted.values - problem.y) ** 2 / 2
    penalty = oracle.ridge_of(problem).term(result.fitted.gradients, problem.weights)
    rounding = _objective_rounding(problem, result) + 1e-9 * (
        penalty + _size(problem, report)
    ) * bool(penalty)
    assert abs(report.objective - objective - penalty) <= rounding
    assert report.lower_bound <= report.objective
    assert report.distinct_points == len(np.unique(problem.x[problem.weights > 0], axis=0))
    assert report.tolerance == options.tolerance_for(report.distinct_points)
    if _constant_objective(problem) > 0:
        gap = (report.objective - report.lower_bound) / _gap_unit(problem, report)
        assert abs(report.gap - gap) <= 1e-6 * gap + 1e-15
    if report.status == "optimal":
        assert report.gap <= report.tolerance
    if report.status == "kkt_reached":
        assert options.stop == "kkt"
        assert report.kkt_residual <= report.tolerance
    if report.status == "time_limit":
        assert report.seconds >= options.time_limit


def _levels(problem, model):
    """Each plane of the convex form at each row, and how far rounding may move a row's highest."""
    offsets = problem.x - model.centre
    levels = model.sign * (model.heights + offsets @ model.slopes.T)
    noise = 32 * EPSILON * (np.abs(model.heights) + np.abs(offsets) @ np.abs(model.slopes).T)
    near = levels + noise >= (levels - noise).max(axis=1, keepdims=True)
    spreads = (np.ptp(part[problem.weights > 0]) for part in (problem.y, levels.max(axis=1)))
    return levels, np.max(noise * near, axis=1) + 1e-10 * max(spreads)


def _active_planes(problem, model):
    levels, noise = _levels(problem, model)
    return levels >= (levels.max(axis=1) - noise)[:, None]


def _least_norm(slopes, power):
    """The least norm in the convex hull of some slopes."""
    unit = np.abs(slopes).max()
    (count, width), columns = slopes.shape, slopes.T / unit
    if power == 2:
        mix = nnls(np.vstack([columns, np.ones(count)]), np.eye(width + 1)[-1])[0]
    else:
        caps = np.eye(width) if power == 1 else np.ones((width, 1))
        is_cap = np.r_[np.zeros(count), np.ones(caps.shape[1])]
        within = np.block([[columns, -caps], [-columns, -caps]])
        mix = linprog(is_cap, within, np.zeros(2 * width), [1 - is_cap], [1]).x[:count]
    return np.linalg.norm(mix @ slopes / mix.sum(), power)


def _constant_objective(problem):
    y = problem.y - problem.y[problem.weights.argmax()]
    return problem.weights @ (y - np.average(y, weights=problem.weights)) ** 2 / 2


def _size(problem, report):
    return max(report.objective, _constant_objective(problem))


def _gap_unit(problem, report):
    return max(report.objective, 1e-6 * _constant_objective(problem))


def _objective_rounding(problem, result):
    """What the last digits of the fitted values can do to the objective."""
    error = 4 * EPSILON * np.abs(problem.y[problem.weights > 0]).max()
    changes = error * (np.abs(result.fitted.residuals) + error)
    return problem.weights @ changes + 1e-12 * result.report.objective
