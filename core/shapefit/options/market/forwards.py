"""Each expiry's forward and discount factor: as given, or from put-call parity.

Parity fixes a short or thin expiry's discount badly, so the expiries lend each other strength.
Their rates and their carry are taken for random walks, each step seen with its standard error.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.options.chain import Chain
from shapefit.options.market.parity import Estimate, Pairs, find_pairs
from shapefit.options.market.robust import smooth_walk, weighted_median
from shapefit.options.quotes import Quotes
from shapefit.options.summary import Source

# Standard deviations: of an interest rate, and of changes over a year.
RATE_REACH, RATE_STEP, CARRY_STEP = 0.15, 0.01, 0.01
DIVIDEND = 0.001  # the step that a forward may take however near two expiries are
EXACT = 1e-9  # the standard error of what is given
WILDEST_RATE = 2.0
DEEP = 2.0  # widths in the money


class Carry(NamedTuple):
    forward: float
    discount: float
    forward_source: Source
    discount_source: Source


def find_carry(chain: Chain, groups: Sequence[Quotes], halves: Sequence[Floats]) -> list[Carry]:
    """`groups` are the usable quotes of each expiry, and `halves` their half spreads."""
    spec, years = chain.spec, np.array([group.expiry[0] for group in groups])
    pairs = [find_pairs(*each) for each in zip(groups, halves, strict=True)]
    given_forwards, given_discounts = (_given(chain, years, f) for f in ("forward", "discount"))
    if spec.rate is not None:
        given_discounts = np.where(given_discounts > 0, given_discounts, np.exp(-spec.rate * years))
    wide = partial(find_pairs, wide=True, below=spec.exercise == "american")
    seen = [each.discount() for each in map(wide, groups, halves)]
    sources = _sources(given_discounts, seen)
    if sources[0] == "assumed":
        discounts = _discounts_from_depth(chain, groups, given_forwards, years)
    else:
        discounts = _discounts(given_discounts, seen, years)
    if spec.dividend_yield is not None:
        carried = chain.spot * np.exp(-spec.dividend_yield * years) / discounts
        given_forwards = np.where(given_forwards > 0, given_forwards, carried)
    forwards, forward_sources = _forwards(chain.spot, given_forwards, pairs, discounts, years)
    return [*map(Carry, forwards.tolist(), discounts.tolist(), forward_sources, sources)]


def _given(chain: Chain, years: Floats, field: str) -> Floats:
    stated = {entry.expiry: getattr(entry, field) for entry in chain.spec.forwards}
    return np.array([stated.get(expiry) for expiry in years.tolist()], float)


def _sources(given: Floats, seen: list[Estimate]) -> list[Source]:
    found = np.isfinite([estimate.error for estimate in seen])
    other: Source = "interpolated" if (found | (given > 0)).any() else "assumed"
    return [
        "given" if g > 0 else "parity" if f else other for g, f in zip(given, found, strict=True)
    ]


def _observations(given: Floats, seen: list[Estimate]) -> tuple[Floats, Floats]:
    logs, errors = np.array(seen).T
    return np.where(given > 0, np.log(given), logs), np.where(given > 0, EXACT, errors)


def _discounts(given: Floats, seen: list[Estimate], years: Floats) -> Floats:
    logs, errors = _observations(given, seen)
    steps = RATE_STEP * np.sqrt(np.diff(years) + 1e-6)
    rates = smooth_walk(-logs / years, errors / years, steps, RATE_REACH)
    return np.where(given > 0, given, np.exp(-rates.clip(-WILDEST_RATE, WILDEST_RATE) * years))


def _forwards(
    spot: float, given: Floats, pairs: list[Pairs], discounts: Floats, years: Floats
) -> tuple[Floats, list[Source]]:
    seen = [each.forward(discount) for each, discount in zip(pairs, discounts, strict=True)]
    sources = _sources(given, seen)
    if sources[0] == "assumed":
        return spot / discounts, sources
    logs, errors = _observations(given, seen)
    known, growth = np.isfinite(errors), logs + np.log(discounts / spot)
    trend = years * weighted_median((growth / years)[known], years[known])
    trend = trend.clip(-WILDEST_RATE * years, WILDEST_RATE * years)
    level = float(np.median((growth - trend)[known]))
    steps = np.hypot(CARRY_STEP * np.sqrt(np.diff(years)), DIVIDEND)
    path = level + trend + smooth_walk(growth - trend - level, errors, steps, reach=100.0)
    return np.where(given > 0, given, spot * np.exp(path) / discounts), sources


def _discounts_from_depth(
    chain: Chain, groups: Sequence[Quotes], forwards: Floats, years: Floats
) -> Floats:
    """With no pairs, an option deep in the money stands in for one, its twin being worthless."""
    delivered = chain.spot * np.exp(-(chain.spec.dividend_yield or 0.0) * years)
    seen = [*map(_deep_discount, groups, delivered)]
    if np.isfinite(forwards).all() and not np.isfinite([each.error for each in seen]).any():
        return delivered / forwards
    return _discounts(np.full(len(years), math.nan), seen, years)


def _deep_discount(quotes: Quotes, delivered: float) -> Estimate:
    """`delivered` is D × F. The twin's price, which is left out, counts as an error."""
    depth = quotes.side * np.log(delivered / quotes.strike)
    deepest, nearest = depth.argmax(), np.abs(depth).argmin()
    at_the_money = quotes.mid[nearest] - max(depth[nearest], 0) * delivered / 2
    widths = depth[deepest] * 0.4 * delivered / max(at_the_money, 1e-9 * delivered)
    strike, side = quotes.strike[deepest], quotes.side[deepest]
    discount = (delivered - side * quotes.mid[deepest]) / strike
    looks_under_intrinsic = side * (discount - 1) > 0
    if discount <= 0 or not (widths > DEEP or looks_under_intrinsic):
        return Estimate()
    doubt = (quotes.ask - quotes.bid)[deepest] / 2 + at_the_money * math.exp(-max(widths, 0))
    return Estimate(math.log(discount), max(doubt / strike, EXACT))
