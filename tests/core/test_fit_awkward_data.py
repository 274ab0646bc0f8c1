"""Data that is degenerate, badly scaled or drawn at random still gives the optimum."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from shapefit.solver.fit import fit

from .promises import assert_optimal
from .samples import awkward_data, problem_of

DATA = awkward_data()
seeded = settings(
    max_examples=60, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)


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


@st.composite
def small_problems(draw):
    """Small whole numbers, which are full of ties, repeats and exact dependence."""
    rows, width = draw(st.integers(1, 12)), draw(st.integers(1, 3))

    def several(elements, count):
        return draw(st.lists(elements, min_size=count, max_size=count))

    x = np.reshape(several(st.integers(-3, 3), rows * width), (rows, width))
    y, weights = several(st.integers(-5, 5), rows), [1, *several(st.integers(0, 3), rows - 1)]
    sides = [(None, None), (0, None), (None, 0), (-1, 2), (0.25, None), (-0.25, -0.25)]
    lower, upper = map(list, zip(*several(st.sampled_from(sides), width), strict=True))
    shape = {"gradient_lower": lower, "gradient_upper": upper}
    if norm := draw(st.sampled_from([None, "1", "2", "inf"])):
        bound = several(st.integers(1, 4), rows) if draw(st.booleans()) else draw(st.integers(1, 4))
        shape["lipschitz"] = {"norm": norm, "bound": bound}
    curvature = draw(st.sampled_from(["convex", "concave"]))
    return problem_of(x, y, weights, curvature=curvature, **shape)


@seeded
@given(small_problems())
def test_any_small_problem_is_solved(problem):
    assert_optimal(problem, fit(problem))


@seeded
@given(small_problems())
def test_a_fit_of_fitted_values_leaves_no_residual(problem):
    values = fit(problem).fitted.values
    again = fit(problem_of(problem.x, values, problem.weights, **problem.spec.shape.model_dump()))
    misses = again.fitted.residuals[problem.weights > 0]
    assert np.abs(misses).max() <= 1e-5 * np.ptp(values) + 1e-9
