"""The baskets' reference prices, against each other and Black-Scholes."""

import numpy as np
import pytest

from examples import finite_differences
from examples.basket import YEARS, Basket
from shapefit_cli.european_call import black_scholes

BASKET = Basket(np.array([0.2, 0.3]))
SPOTS = np.array([[8.0, 8], [10, 10], [18, 2], [2, 18], [12, 12], [49, 1]])


def test_finite_differences_converge_to_monte_carlo():
    truth, standard_errors = BASKET.monte_carlo(SPOTS, 2 * 10**6)
    coarse, fine = (finite_differences.prices(BASKET, SPOTS, cells, 20) for cells in (50, 150))
    assert (np.abs(fine - truth) < 4 * standard_errors + 1e-3).all()
    assert np.abs(coarse - truth)[:4].max() > 4 * np.abs(fine - truth)[:4].max()


def test_a_basket_of_one_is_a_european_call():
    [price], [error] = Basket(np.array([0.3])).monte_carlo(np.array([[11.0]]), 10**6)
    assert price == pytest.approx(black_scholes(11, 0.3, YEARS)[0], abs=4 * error)
    assert error < 0.002
