"""One column's own path, against SciPy's bounded least squares on hinge functions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from shapefit.fitting import fit
from tests.core.promises import assert_optimal, assert_sound
from tests.core.samples import problem_of


def best_hinges(x, y, least_slope):
    """The least objective of a convex spline, by bounded least squares.

    A convex spline is a line plus hinges of weight ≥ 0.
    """
    hinges = np.maximum(x[:, None] - np.sort(x)[1:-1], 0)
    lower = np.r_[-np.inf, least_slope, np.zeros(len(x) - 2)]
    return lsq_linear(np.c_[np.ones(len(x)), x, hinges], y, (lower, np.inf), "bvls", 1e-14).cost


@pytest.mark.parametrize("least_slope", [-np.inf, -1.0, 5.0])
@pytest.mark.parametrize("noise", [1e-3, 0.1, 3])
def test_the_optimum_is_scipys(noise, least_slope):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 300)
    y = np.exp(-2 * x) + x**2 + rng.normal(0, noise, 300)
    lower = [None if np.isinf(least_slope) else least_slope]
    report = fit(problem_of(x, y, gradient_lower=lower)).report
    assert report.newton_steps == 0
    assert report.gap <= 1e-10
    assert report.objective == pytest.approx(best_hinges(x, y, least_slope), rel=1e-8)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(-20, 20), st.integers(1, 9)), min_size=2),
    st.sampled_from(["convex", "concave"]),
    st.sampled_from([None, -2, 0]),
    st.sampled_from([None, 0, 1.5]),
)
def test_any_small_table_with_any_bounds(rows, curvature, lower, upper):
    shape = {"curvature": curvature, "gradient_lower": [lower], "gradient_upper": [upper]}
    problem = problem_of(*np.transpose(rows), **shape)
    assert_optimal(problem, fit(problem))


def test_a_noise_free_curve_is_interpolated():
    x = np.random.default_rng(1).uniform(-1, 1, 20_000)
    result = fit(problem_of(x, x**2))
    assert result.report.status == "optimal"
    assert_allclose(result.fitted.values, x**2, atol=1e-7)


def test_points_a_last_digit_apart():
    rng = np.random.default_rng(2)
    x = np.repeat(rng.uniform(1, 2, 100), 2)
    y = x**2 + rng.normal(0, 0.05, 200)
    x[::2] = np.nextafter(x[::2], 0)
    problem = problem_of(x, y)
    result = fit(problem)
    assert_sound(problem, result)
    assert result.report.status == "optimal"
    merged = fit(problem_of(x.round(12), y)).report.objective
    assert result.report.objective == pytest.approx(merged, rel=1e-6)


def test_a_fixed_slope():
    result = fit(problem_of([3, -3, -8], [4, -3, 8], gradient_lower=[0], gradient_upper=[0]))
    assert result.report.status == "optimal"
    assert_allclose(result.fitted.values, 3)


def test_each_piece_is_stored_once():
    x = np.linspace(-1, 2, 301)
    y = np.maximum(-x, 2 * x)
    at_the_corner = np.polyfit(x, y, 1)[0]
    slopes = fit(problem_of(x, y)).model.slopes[:, 0]
    assert_allclose(np.sort(slopes), [-1, at_the_corner, 2], atol=1e-9)
