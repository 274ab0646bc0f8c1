"""Softmax smoothing and Hessians, against SciPy, closed forms and finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from scipy.special import logsumexp, softmax

from shapefit.errors import InvalidInputError
from shapefit.smoothing.evaluator import Evaluator
from shapefit.smoothing.spec import Smoothing
from tests.core.smoothing.planes import bowl, convex, mirror, points


def soft(model, x, temperature=None):
    return Evaluator(model).evaluate(x, Smoothing(temperature=temperature), with_hessians=True)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 70), st.integers(1, 9), st.floats(-6, 3))
def test_values_and_gradients_are_scipys(count, width, power):
    model, x, temperature = bowl(count, width), points(20, width), 10**power
    levels = model.heights + x @ model.slopes.T
    answer = soft(model, x, temperature)
    expected = temperature * logsumexp(levels / temperature, axis=1, b=1 / count)
    assert_allclose(answer.values, expected, atol=1e-11)
    assert_allclose(answer.gradients, softmax(levels / temperature, 1) @ model.slopes, atol=1e-8)
    assert answer.error_bound == pytest.approx((levels.max(axis=1) - expected).max(), abs=1e-11)
    assert answer.error_bound <= temperature * np.log(count) + 1e-14


def test_the_absolute_value_becomes_log_cosh():
    x = np.linspace(-2, 2, 41)[:, None]
    answer = soft(convex([0, 0], [[1], [-1]]), x, 0.5)
    assert_allclose(answer.values, 0.5 * np.log(np.cosh(2 * x[:, 0])), atol=1e-15)
    assert_allclose(answer.gradients, np.tanh(2 * x), atol=1e-15)
    assert_allclose(answer.hessians[:, 0], 2 / np.cosh(2 * x) ** 2, rtol=1e-12)


@pytest.mark.parametrize("smoothing", [Smoothing(temperature=0.3), Smoothing(tau=[2.0, 5.0, 1.0])])
@pytest.mark.parametrize("model", [bowl(40, 3), mirror(bowl(40, 3))])
def test_hessians_are_differences_of_gradients(model, smoothing):
    evaluator, x, step = Evaluator(model), points(50, 3), 1e-7
    hessians = evaluator.evaluate(x, smoothing, with_hessians=True).hessians
    assert np.abs(hessians).max() > 0.5
    assert (model.sign * np.linalg.eigvalsh(hessians)).min() > -1e-12
    for a, move in enumerate(step * np.eye(3)):
        after, before = (evaluator.evaluate(x + m, smoothing).gradients for m in (move, -move))
        assert_allclose(hessians[:, a], (after - before) / (2 * step), atol=1e-6)


def test_extreme_temperatures_give_the_maximum_and_the_mean():
    model, x = bowl(21, 2), points(30, 2)
    levels = model.heights + x @ model.slopes.T
    cold = Evaluator(model).evaluate(x, Smoothing(temperature=5e-324))
    assert_allclose(cold.values, levels.max(axis=1), atol=1e-14)
    assert_allclose(soft(model, x, 1e300).values, levels.mean(axis=1), atol=1e-14)


def test_a_bound_on_the_slopes_holds_to_the_last_digit():
    slopes = np.c_[np.full(50, 0.1), np.linspace(-1, 1, 50)]
    assert_array_equal(soft(convex(np.zeros(50), slopes), points(99, 2), 3.0).gradients[:, 0], 0.1)


@pytest.mark.parametrize(
    ("fields", "with_hessians", "method"),
    [
        ({}, False, "moreau"),
        ({}, True, "softmax"),
        ({"temperature": 1}, False, "softmax"),
        ({"tau": 1}, True, "moreau"),
        ({"method": "none"}, True, "none"),
    ],
)
def test_the_default_method_follows_what_is_asked(fields, with_hessians, method):
    answer = Evaluator(bowl(5, 2)).evaluate(points(3, 2), Smoothing(**fields), with_hessians)
    assert answer.method == method
    assert (answer.tau is None, answer.temperature is None) == (
        method != "moreau",
        method != "softmax",
    )


@pytest.mark.parametrize(
    "fields",
    [
        {"method": "softmax", "tau": 1},
        {"method": "moreau", "temperature": 1},
        {"tau": 1, "temperature": 1},
    ],
)
def test_a_parameter_of_another_method_is_refused(fields):
    with pytest.raises(ValidationError, match="has no meaning"):
        Smoothing(**fields)


@pytest.mark.parametrize("temperature", [5e-324, 1e308])
def test_a_temperature_that_would_overflow_is_refused(temperature):
    with pytest.raises(InvalidInputError, match="/smoothing/temperature"):
        soft(bowl(5, 2), points(3, 2), temperature)


def test_points_outside_the_range_of_the_data_are_marked():
    x = np.array([[0, 0], [1, -1], [1.001, 0], [0, -2], [5, 5]], float)
    assert soft(bowl(5, 2), x).outside.tolist() == [False, False, True, True, True]
