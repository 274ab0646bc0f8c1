"""Every shape, against Clarabel on all pairs and against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shapefit.fitting import fit
from tests.core import oracle
from tests.core.promises import assert_optimal, assert_sound
from tests.core.samples import binding_shapes, in_unlike_units, noisy_bowl, problem_of

ROWS = 32
SHAPES = binding_shapes(ROWS)
NORMS = ["1", "2", "inf"]


@pytest.mark.parametrize("curvature", ["convex", "concave"])
@pytest.mark.parametrize(("rows", "width"), [(60, 1), (60, 2), (50, 3), (40, 5)])
def test_curvature_alone(rows, width, curvature):
    problem = problem_of(*noisy_bowl(rows, width), curvature=curvature)
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize(("curvature", "weighted"), [("convex", False), ("concave", True)])
@pytest.mark.parametrize("name", SHAPES)
def test_a_binding_limit(name, curvature, weighted):
    x, y = in_unlike_units(ROWS, curvature)
    weights = np.random.default_rng(3).lognormal(0, 1, ROWS) if weighted else None
    problem = problem_of(x, y, weights, curvature=curvature, **SHAPES[name])
    result = fit(problem)
    assert_optimal(problem, result)
    free = fit(problem_of(x, y, weights, curvature=curvature))
    assert result.report.objective > 1.01 * free.report.objective


def test_the_oracle_and_the_solver_flatten_a_peak_as_worked_by_hand():
    problem = problem_of([0, 1, 2], [0, 3, 0])
    assert_allclose(oracle.solve(problem).values, 1, atol=1e-6)
    assert oracle.solve(problem).objective == pytest.approx(3)
    assert_allclose(fit(problem).fitted.values, 1, atol=3e-3)


@pytest.mark.parametrize(("norm", "distance"), [("1", 7), ("2", 5), ("inf", 4)])
def test_the_norm_is_that_of_the_step_in_x(norm, distance):
    problem = problem_of([[0, 0], [3, 4]], [0, 100], lipschitz={"norm": norm, "bound": 2})
    expected = [50 - distance, 50 + distance]
    assert_allclose(oracle.solve(problem).values, expected, atol=1e-6)
    assert_allclose(fit(problem).fitted.values, expected, atol=1e-3)


@pytest.mark.parametrize("norm", NORMS)
def test_a_bound_of_zero_gives_the_weighted_mean(norm):
    (x, y), weights = noisy_bowl(20, 2), np.arange(20.0)
    problem = problem_of(x, y, weights, lipschitz={"norm": norm, "bound": 0})
    result = fit(problem)
    assert_optimal(problem, result)
    assert_allclose(result.fitted.values, np.average(y, weights=weights))


@pytest.mark.parametrize(("norm", "bound"), [("1", 4), ("2", 5), ("inf", 7)])
def test_a_box_that_touches_the_ball(norm, bound):
    x, y = noisy_bowl(20, 2)
    box = {"gradient_lower": [3, None], "gradient_upper": [None, -4]}
    problem = problem_of(x, 10 * y, lipschitz={"norm": norm, "bound": bound}, **box)
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("norm", NORMS)
def test_some_rows_with_a_bound_of_zero(norm):
    radii = [0.0 if row % 7 == 0 else 3.0 for row in range(25)]
    problem = problem_of(*noisy_bowl(25, 2), lipschitz={"norm": norm, "bound": radii})
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("norm", NORMS)
def test_equal_rows_share_the_least_of_their_bounds(norm):
    ball = {"norm": norm, "bound": [9, 1, 9]}
    problem = problem_of([0, 1, 1], [0, 10, 10], [2, 1, 1], lipschitz=ball)
    result = fit(problem)
    assert_optimal(problem, result)
    assert_allclose(result.fitted.values, [4.5, 5.5, 5.5], atol=1e-3)


def test_a_row_of_zero_weight_takes_no_part_but_gets_a_value():
    x, y = noisy_bowl(25, 2)
    without = fit(problem_of(x, y, lipschitz={"bound": [2.0] * 25}))
    x, y, weights = np.r_[x, x[:1], [[40, -40]]], np.r_[y, 1e9, -1e9], [1] * 25 + [0, 0]
    problem = problem_of(x, y, weights, lipschitz={"bound": [2.0] * 25 + [0.0, 0.0]})
    result = fit(problem)
    assert_sound(problem, result)
    assert result.report.objective == pytest.approx(without.report.objective, rel=2e-6)
    assert result.fitted.values[25] == pytest.approx(result.fitted.values[0])


def test_a_box_may_force_a_slope_on_a_constant_column():
    x, y = noisy_bowl(25, 2)
    limits = {"gradient_lower": [None, None, 3], "lipschitz": {"bound": 3.2}}
    problem = problem_of(np.c_[x, np.full(25, 7)], y, **limits)
    assert_optimal(problem, fit(problem))


def test_a_box_may_force_a_slope_on_a_constant_y():
    x, _ = noisy_bowl(25, 2)
    problem = problem_of(x, np.full(25, 4), gradient_lower=[1, None])
    assert_optimal(problem, fit(problem))
