"""Prices, greeks and densities at, between, before and beyond the quoted expiries."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson

from benchmarks import chains
from shapefit.errors import ShapefitError
from tests.core.options.fitting import assert_no_arbitrage, fitted, only, quote

DAYS = (30, 61, 91, 182)
TENORS = {"before": 2, "first": 30, "between": 75, "last": 182, "beyond": 500}
at_every_tenor = pytest.mark.parametrize("years", np.divide([*TENORS.values()], 365), ids=TENORS)


@pytest.fixture(scope="module")
def smile():
    return fitted(chains.chain(DAYS, 60))


def near_the_money(years, stds=1.0, count=21):
    return chains.forward(years) * np.exp(0.18 * np.sqrt(years) * np.linspace(-stds, stds, count))


@pytest.mark.parametrize(("calls", "gamma_error"), [(chains.black, 0.03), (chains.bates, 0.06)])
def test_greeks_are_recovered_from_noisy_quotes(calls, gamma_error):
    fit = fitted(chains.chain(DAYS, 60, calls))
    assert fit.findings.inside_spread == 1
    for years in fit.surface.expiries:
        strikes = near_the_money(years)
        found, (delta, gamma) = quote(fit, years, strikes), chains.greeks(calls, strikes, years)
        np.testing.assert_allclose(found.delta, delta, atol=0.005)
        np.testing.assert_allclose(found.gamma, gamma, rtol=gamma_error)


@at_every_tenor
def test_a_flat_smile_stays_flat(years):
    found = quote(fitted(chains.chain(DAYS, 40, chains.black)), years, near_the_money(years, 2))
    np.testing.assert_allclose(found.implied_vol, 0.2, atol=0.004)
    np.testing.assert_allclose(found.forward, chains.forward(years), rtol=1e-4)
    np.testing.assert_allclose(found.discount, chains.discount(years), rtol=1e-3)


@at_every_tenor
@pytest.mark.parametrize("side", [1.0, -1.0])
def test_greeks_and_density_are_the_derivatives_of_the_price(smile, years, side):
    strikes, step = near_the_money(years, 3), 1e-4 * np.sqrt(years)
    here, scales = quote(smile, years, strikes, side), (1 - step, 1 + step)
    down, up = (scale * quote(smile, years, strikes / scale, side).price for scale in scales)
    np.testing.assert_allclose(here.delta, (up - down) / (2 * step * chains.SPOT), atol=1e-6)
    gamma = (up - 2 * here.price + down) / (step * chains.SPOT) ** 2
    np.testing.assert_allclose(here.gamma, gamma, atol=1e-5 * gamma.max())
    down, up = (quote(smile, years, strikes * scale, side).price for scale in scales)
    density = (up - 2 * here.price + down) / (step * strikes) ** 2 / here.discount
    np.testing.assert_allclose(here.density, density, atol=1e-5 * density.max())


@at_every_tenor
def test_the_density_is_a_smooth_distribution_about_the_forward(smile, years):
    strikes = near_the_money(years, 50, 4001)
    found = quote(smile, years, strikes)
    of_log, logs = found.density * strikes, np.log(strikes)
    assert simpson(of_log, x=logs) == pytest.approx(1, abs=1e-6)
    assert simpson(of_log * strikes, x=logs) == pytest.approx(found.forward[0], rel=1e-6)
    body = found.density[found.density > 0.03 * found.density.max()]
    assert np.count_nonzero(np.diff(np.sign(np.diff(body)))) == 1


@at_every_tenor
def test_the_implied_volatility_gives_the_price_back(smile, years):
    strikes = near_the_money(years, 12)
    found = quote(smile, years, strikes)
    as_if_true = strikes * chains.forward(years) / found.forward
    ratio = found.forward * found.discount / (chains.forward(years) * chains.discount(years))
    prices = ratio * chains.black(as_if_true, years, found.implied_vol)
    np.testing.assert_allclose(found.price, prices, rtol=1e-8)
    np.testing.assert_array_equal(found.implied_vol, quote(smile, years, strikes, -1.0).implied_vol)


def test_a_price_without_time_value_has_no_volatility(smile):
    found = quote(smile, [1e-9, 1e-9, 0.1, 0.1], [3000, 5000, 1e-70, 1e70])
    assert np.isnan(found.implied_vol).all()
    np.testing.assert_allclose(found.price[[0, 1, 3]], [1000, 0, 0], atol=1e-6)
    assert np.isfinite([found.delta, found.gamma, found.density]).all()


def test_a_bimodal_density_stays_bimodal():
    def bimodal(strikes, years):
        return sum(m * chains.black(strikes / m, years, 0.15) for m in (0.92, 1.08)) / 2

    fit = fitted(chains.chain([30], 60, bimodal))
    low, middle, high = quote(fit, 30 / 365, chains.SPOT * np.array([0.92, 1, 1.08])).density
    assert fit.findings.inside_spread == 1 and middle < 0.6 * min(low, high)


def test_the_currency_unit_changes_nothing(smile):
    columns = chains.chain(DAYS, 60)
    columns |= {name: columns[name] * 1e-6 for name in ("strike", "bid", "ask")}
    strikes = near_the_money(0.3, 3)
    found = quote(fitted(columns, spot=chains.SPOT * 1e-6), 0.3, strikes * 1e-6)
    np.testing.assert_allclose(found.implied_vol, quote(smile, 0.3, strikes).implied_vol, rtol=1e-4)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    days=st.lists(st.integers(1, 3000), min_size=1, max_size=4, unique=True),
    strikes=st.integers(1, 25),
    vol=st.sampled_from([0.03, 0.2, 1.5]),
    outlier_share=st.sampled_from([0, 0.1, 1]),
    kinds=st.sampled_from([["call"], ["put"], ["call", "put"]]),
    one_price=st.booleans(),
    time_limit=st.sampled_from([1e-9, 0.02, 60]),
)
def test_any_chain_gives_a_surface_without_arbitrage(
    days, strikes, vol, outlier_share, kinds, one_price, time_limit
):
    random = np.random.default_rng(strikes)
    columns = chains.chain(days, strikes, lambda *at: chains.black(*at, vol * random.uniform(1, 2)))
    count = len(columns["bid"])
    factors = np.where(random.random(count) < outlier_share, random.lognormal(size=count), 1)
    bid, ask = columns.pop("bid") * factors, columns.pop("ask") * factors
    columns |= {"price": ask} if one_price else {"bid": bid, "ask": ask}
    try:
        fit = fitted(
            only(columns, np.isin(columns["type"], kinds)), solver={"time_limit": time_limit}
        )
    except ShapefitError as error:
        assert "No quote has an implied volatility" in str(error) and (outlier_share or strikes < 3)
    else:
        assert_no_arbitrage(fit)
        assert time_limit < 60 or fit.findings.report.status == "optimal"
