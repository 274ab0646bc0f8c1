"""Forwards and discount factors, from put-call parity or as given, against the known truth."""

import numpy as np
import pytest

from benchmarks import chains
from shapefit.errors import InvalidInputError
from tests.core.options.fitting import fitted, only, posed, quote, shifted

DAYS = np.array([3, 30, 91, 182, 365])
YEARS = DAYS / 365
CHAIN = chains.chain(DAYS, 40)
IS_CALL = CHAIN["type"] == "call"
IS_FOURTH = CHAIN["expiry"] == YEARS[3]


def assert_true_carry(fit, forward_error=1e-4, rate_error=0.002):
    np.testing.assert_allclose(fit.surface.forwards, chains.forward(YEARS), rtol=forward_error)
    np.testing.assert_allclose(-np.log(fit.surface.discounts) / YEARS, chains.RATE, atol=rate_error)


def sources(fit):
    return [(each.forward_source, each.discount_source) for each in fit.findings.expiries]


def test_parity_gives_the_forwards_and_even_the_shortest_rate():
    fit = fitted(CHAIN)
    assert_true_carry(fit)
    assert set(sources(fit)) == {("parity", "parity")} and not fit.findings.warnings


def test_a_quarter_of_the_calls_may_be_stale():
    stale = IS_CALL & (np.random.default_rng(0).random(len(IS_CALL)) < 0.25)
    assert_true_carry(fitted(shifted(CHAIN, stale, 25.0)))


def test_an_expiry_without_pairs_takes_its_neighbours_carry():
    fit = fitted(only(CHAIN, IS_CALL | ~IS_FOURTH))
    assert_true_carry(fit, forward_error=3e-4)
    assert sources(fit)[3] == ("interpolated", "interpolated")


def test_a_thin_expiry_with_a_stale_pair_does_not_set_its_own_forward():
    its_pair = CHAIN["strike"] == CHAIN["strike"][IS_FOURTH][46]
    stale = shifted(CHAIN, IS_FOURTH & IS_CALL, 300.0)
    assert_true_carry(fitted(only(stale, ~IS_FOURTH | its_pair)), forward_error=2e-3)


def test_a_dividend_and_a_stale_spot_leave_the_forwards_alone():
    later = CHAIN["expiry"] > 0.2
    columns = CHAIN | {n: CHAIN[n] * np.where(later, 0.97, 1) for n in ("strike", "bid", "ask")}
    fit = fitted(columns, spot=1.01 * chains.SPOT)
    truth = chains.forward(YEARS) * np.where(YEARS > 0.2, 0.97, 1)
    np.testing.assert_allclose(fit.surface.forwards, truth, rtol=1e-4)


def test_early_exercise_is_not_taken_for_a_lower_rate():
    premium = np.maximum(CHAIN["strike"] - chains.SPOT - CHAIN["bid"], 0) * ~IS_CALL
    fit = fitted(shifted(CHAIN, 1, premium), exercise="american")
    assert_true_carry(fit, forward_error=2e-4, rate_error=0.003)
    assert "treated as European" in fit.findings.warnings[0]


def test_what_is_given_is_used_as_it_is():
    fit = fitted(CHAIN, rate=0.05, forwards=[{"expiry": 0.0822, "forward": 4011, "discount": 0.99}])
    assert (fit.surface.forwards[1], fit.surface.discounts[1]) == (4011, 0.99)
    assert fit.surface.discounts[4] == pytest.approx(np.exp(-0.05))
    assert sources(fit)[:2] == [("parity", "given"), ("given", "given")]


@pytest.mark.parametrize("chosen", [IS_CALL, ~IS_CALL], ids=["calls", "puts"])
@pytest.mark.parametrize("known", [{"rate": chains.RATE}, {}], ids=["rate", "no rate"])
def test_one_type_alone_gives_the_other(chosen, known):
    fit = fitted(only(CHAIN, chosen), dividend_yield=chains.DIVIDEND_YIELD, **known)
    assert_true_carry(fit, forward_error=3e-3, rate_error=0.01)
    assert fit.findings.inside_spread > 0.97
    assert any("Give `rate`" in warning for warning in fit.findings.warnings) == (not known)


def test_calls_alone_with_nothing_given_are_fitted_with_warnings():
    fit = fitted(only(CHAIN, IS_CALL))
    assert set(sources(fit)) == {("assumed", "assumed")} and fit.findings.inside_spread > 0.9
    assert "assume no dividends" in fit.findings.warnings[0]


def test_the_forward_runs_from_the_spot_through_each_expiry():
    fit = fitted(CHAIN)
    found = quote(fit, [1e-9, *YEARS], 4000.0)
    np.testing.assert_allclose(found.forward, [chains.SPOT, *fit.surface.forwards])
    np.testing.assert_allclose(found.discount, [1, *fit.surface.discounts])


@pytest.mark.parametrize(
    ("fields", "words"), [({"spot": 400}, "far from the spot"), ({}, "Volatility is about")]
)
def test_a_mistake_in_the_units_is_warned_of(fields, words):
    columns = only(CHAIN, CHAIN["expiry"] < 0.1)
    columns["expiry"] = columns["expiry"] * (1 if fields else 365)
    assert any(words in warning for warning in fitted(columns, **fields).findings.warnings)


@pytest.mark.parametrize(
    ("expiries", "cause"),
    [([0.3], "nearest with quotes is 0.249"), ([1, 1], "repeats"), (["2026-03-20"], "as_of")],
)
def test_a_forward_must_belong_to_one_expiry(expiries, cause):
    with pytest.raises(InvalidInputError, match=cause):
        posed(CHAIN, forwards=[{"expiry": expiry, "forward": 4000} for expiry in expiries])
