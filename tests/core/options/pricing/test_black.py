"""Black's formula and its inverse, against quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad

from shapefit.options.pricing.black import implied_total_vols, time_values


def by_quadrature(k, total_vol):
    """Integrates the payoff from the strike outwards, so that nothing cancels."""
    side = 1 if k >= 1 else -1
    start = side * (np.log(k) + total_vol**2 / 2) / total_vol

    def payoff(z):
        return abs(np.expm1(side * total_vol * z)) * np.exp(-z * (start + z / 2))

    integral = quad(payoff, 0, 40 / max(start, 2), epsabs=0, epsrel=1e-12)[0]
    return k * integral * np.exp(-(start**2) / 2) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("total_vol", [1e-5, 1e-3, 0.2, 3])
def test_value_and_volatility_are_right_far_from_the_money_and_near_expiry(total_vol):
    k = np.exp(total_vol * np.array([-30, -8, -1, -1e-6, 0, 0.3, 5, 12, 30]))
    truth = np.array([by_quadrature(each, total_vol) for each in k])
    np.testing.assert_allclose(time_values(k, np.full(len(k), total_vol)), truth, rtol=1e-6)
    np.testing.assert_allclose(implied_total_vols(k, truth), total_vol, rtol=1e-9)


def test_there_is_no_volatility_outside_the_bounds_of_a_price():
    k, values = np.array([[1, 0], [2, -0.1], [1, 1], [0.5, 0.5], [3, 1.2], [1, np.nan]]).T.copy()
    assert np.isnan(implied_total_vols(k, values)).all()
