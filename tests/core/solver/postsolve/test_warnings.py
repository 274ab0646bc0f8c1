"""A fit warns when it is likely to predict badly, and only then."""

import numpy as np
import pytest

from shapefit.fitting import fit
from tests.core.samples import noisy_bowl, problem_of


def test_a_fit_that_interpolates_says_what_to_ask_for():
    x, y = noisy_bowl(100, 15)
    [warning] = fit(problem_of(x, y)).warnings
    assert "passes through 100% of the rows" in warning
    assert '"smooth": true' in warning
    assert fit(problem_of(x, y, ridge="cv")).warnings == []


def test_an_extreme_slope_is_pointed_out():
    x = np.r_[np.linspace(0, 1, 50), 1.0001]
    y = np.r_[x[:50] ** 2 + np.random.default_rng(0).normal(0, 0.1, 50), 1.5]
    [warning] = fit(problem_of(x, y)).warnings
    assert "slope at row 50" in warning
    assert fit(problem_of(x, y, lipschitz={"bound": 3})).warnings == []


@pytest.mark.parametrize(
    "response",
    [
        lambda x, noise: 3 * x,
        lambda x, noise: 0 * x,
        lambda x, noise: np.maximum(x - 0.6, 0) * np.exp(noise),
    ],
)
def test_interpolating_a_line_or_a_floor_gives_no_warning(response):
    x, noise = np.linspace(-1, 1, 200), np.random.default_rng(0).normal(0, 0.05, 200)
    assert not any(
        "passes" in warning for warning in fit(problem_of(x, response(x, noise))).warnings
    )
