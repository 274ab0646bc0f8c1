"""A ridge toward the linear fit's slope, against Clarabel and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from shapefit.fitting import fit
from tests.core import oracle
from tests.core.promises import assert_optimal, assert_sound, assert_sound_beside_oracle
from tests.core.samples import (
    awkward_data,
    binding_shapes,
    in_unlike_units,
    noisy_bowl,
    problem_of,
    seeded,
    small_problems,
)

ROWS = 24
SHAPES, DATA = {"free": {}} | binding_shapes(ROWS), awkward_data()


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape(name):
    x, y = in_unlike_units(ROWS, "concave")
    weights = np.random.default_rng(3).lognormal(0, 1, ROWS)
    problem = problem_of(x, y, weights, ridge=0.05, curvature="concave", **SHAPES[name])
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("ridge", [1e-300, 1e-12, 1e-6, 1e-2, 10, 1e4])
@pytest.mark.parametrize(("width", "limits"), [(1, {}), (2, {}), (2, {"decreasing": [0]})])
def test_any_strength(ridge, width, limits):
    problem = problem_of(*noisy_bowl(30, width), ridge=ridge, **limits)
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("name", DATA)
def test_awkward_data(name):
    problem = problem_of(*DATA[name], ridge=0.01)
    assert_optimal(problem, fit(problem))


@seeded
@given(small_problems(), st.sampled_from([1e-3, 0.1, 10.0]))
def test_any_small_problem(plain, ridge):
    shape = plain.spec.shape.model_dump()
    problem = problem_of(plain.x, plain.y, plain.weights, ridge=ridge, **shape)
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("method", ["proxalm", "sgs-admm"])
@pytest.mark.parametrize("limits", [{}, {"increasing": [1], "lipschitz": {"bound": 1.0}}])
def test_the_other_methods(method, limits):
    solver = {"method": method, "tolerance": 1e-4}
    problem = problem_of(*noisy_bowl(30, 2), solver=solver, ridge=0.1, **limits)
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("solver", [{"stop": "kkt"}, {"time_limit": 1e-6}])
def test_a_fit_that_ends_early_still_brackets_the_optimum(solver):
    problem = problem_of(*noisy_bowl(40, 2), solver=solver, ridge=0.1)
    assert_sound_beside_oracle(problem, fit(problem))


def test_a_vee_is_flattened_as_worked_by_hand():
    """With slopes ±s at the ends, the objective is (1 − s)²/3 + ridge × ⅔ × s²."""
    result = fit(problem_of([-1, 0, 1], [1, 0, 1], ridge=1.0))
    assert_allclose(result.fitted.gradients[:, 0], [-1 / 3, 0, 1 / 3], atol=1e-3)
    assert result.report.objective == pytest.approx(2 / 9, rel=1e-6)


def test_the_greatest_ridge_gives_the_linear_fit():
    problem = problem_of(*in_unlike_units(200), ridge=1e12)
    result = fit(problem)
    assert result.report.status == "optimal"
    assert_allclose(result.fitted.gradients / oracle.linear_fit(problem)[1], 1, rtol=1e-6)


def test_the_ridge_has_no_units():
    x, y = noisy_bowl(80, 2)
    plain, scaled = problem_of(x, y, ridge=0.1), problem_of(x * [1e-8, 1e9], 1e6 * y, ridge=0.1)
    assert_allclose(fit(scaled).fitted.values / 1e6, fit(plain).fitted.values, atol=1e-3)


def test_a_fit_warm_started_from_a_coarser_one():
    problem = problem_of(*noisy_bowl(1500, 2), ridge=0.01, increasing=[0])
    result = fit(problem)
    assert_sound(problem, result)
    assert result.report.status == "optimal"


@pytest.mark.parametrize("ridge", [0, 1e-3])
def test_a_ball_of_the_1_norm_over_columns_twenty_decades_apart(ridge):
    x, y, _ = DATA["columns near 1e-8 and 1e12"]
    problem = problem_of(x, y, ridge=ridge, lipschitz={"norm": "inf", "bound": 1.8e-12})
    assert_optimal(problem, fit(problem))
