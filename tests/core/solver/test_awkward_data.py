"""Data that is degenerate, badly scaled or drawn at random still gives the optimum."""

import numpy as np
import pytest
from hypothesis import given

from shapefit.fitting import fit
from tests.core.promises import assert_optimal
from tests.core.samples import awkward_data, problem_of, seeded, small_problems

DATA = awkward_data()


@pytest.mark.parametrize("limit", ["free", "monotone", "lipschitz"])
@pytest.mark.parametrize("name", DATA)
def test_awkward_data(name, limit):
    x, y, weights = DATA[name]
    steepness = np.std(y) / (np.std(x, axis=0).max() or 1)
    shapes = {"monotone": {"increasing": [0]}, "lipschitz": {"lipschitz": {"bound": steepness}}}
    problem = problem_of(x, y, weights, **shapes.get(limit, {}))
    assert_optimal(problem, fit(problem))


def test_one_observation_repeated_is_optimal_whatever_its_digits():
    values = np.random.default_rng(0).random(30)
    fits = (fit(problem_of(np.ones(3), np.full(3, value), [1, 2, 1])) for value in values)
    assert {result.report.status for result in fits} == {"optimal"}


@seeded
@given(small_problems())
def test_any_small_problem_is_solved(problem):
    assert_optimal(problem, fit(problem))


@seeded
@given(small_problems())
def test_a_fit_of_fitted_values_leaves_no_residual(problem):
    values = fit(problem).fitted.values
    again = fit(problem_of(problem.x, values, problem.weights, **problem.spec.shape.model_dump()))
    residuals = again.fitted.residuals[problem.weights > 0]
    assert np.abs(residuals).max() <= 1e-5 * np.ptp(values) + 1e-9
