"""The default τ, judged by ½ Σ g²/τ: how far it lowers a plane of slope g."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from shapefit.smoothing.defaults import default_tau


@pytest.fixture
def bowl():
    x = np.random.default_rng(0).normal(size=(500, 3))
    return x, np.sum(x**2, axis=1), np.ones(500), 2 * x


def smoothing_errors(x, y, weights, gradients):
    return np.sum(gradients**2 / default_tau(x, y, weights, gradients), axis=1) / 2


def test_the_mean_error_is_a_thousandth_of_the_deviation(bowl):
    assert smoothing_errors(*bowl).mean() == pytest.approx(1e-3 * bowl[1].std())


def test_a_very_steep_row_moves_by_three_percent(bowl):
    x, y, weights, gradients = bowl
    gradients[7] *= 5000
    assert smoothing_errors(x, y, weights, gradients).max() == pytest.approx(0.03 * y.std())


@pytest.mark.parametrize("constant_y", [False, True])
@pytest.mark.parametrize("y_unit", [1e-8, -3.0, 1e12])
def test_it_follows_a_change_of_units(bowl, y_unit, constant_y):
    x, y, weights, gradients = bowl
    x[:, 2], y = 0.1, np.full(500, 0.3) if constant_y else y
    units = np.array([1e-8, -1e12, 7.0])
    changed = default_tau(
        (x + 5) * units, (y + 2) * y_unit, 9 * weights, gradients * y_unit / units
    )
    assert_allclose(changed, default_tau(x, y, weights, gradients) * abs(y_unit) / units**2)


def test_a_weight_counts_as_that_many_rows(bowl):
    x, y, weights, gradients = bowl
    counts = np.arange(500) % 3
    x[0], y[0], gradients[0] = 1e70, 1e70, 1e70
    rows = np.repeat(np.arange(500), counts)
    repeated = default_tau(x[rows], y[rows], weights[rows], gradients[rows])
    assert_allclose(default_tau(x, y, 1.0 * counts, gradients), repeated)


def test_a_slope_forced_on_a_constant_column_moves_nothing(bowl):
    x, y, weights, gradients = bowl
    wider = np.c_[x, np.full(500, 0.1)], y, weights, np.c_[gradients, np.full(500, 1e6)]
    assert_allclose(smoothing_errors(*wider), smoothing_errors(*bowl), atol=1e-8)


@pytest.mark.parametrize("slope", [0.0, 1e-200, 1.0, 1e200])
@pytest.mark.parametrize(
    ("x", "y", "weights"),
    [
        ([[0, 0]], [0], [1]),
        ([[1, 2]], [3], [1]),
        ([[1, 2], [1, 3]], [4, 4], [1, 1]),
        ([[1, 2], [5, 3]], [4, 9], [1, 0]),
        ([[0, 1e75], [1e-75, 0]], [0, 1e75], [1e75, 1e-300]),
        ([[0, 1e75], [1e-75, 0]], [0, 1e-75], [1, 1]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_it_is_finite_and_positive_on_degenerate_data(x, y, weights, slope):
    x, y, weights = (np.array(array, float) for array in (x, y, weights))
    tau = default_tau(x, y, weights, np.full(x.shape, slope))
    assert tau.shape == (2,)
    assert np.all((tau > 0) & np.isfinite(tau))
