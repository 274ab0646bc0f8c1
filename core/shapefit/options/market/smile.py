"""The quotes that one expiry is fitted to, in forward terms."""

from dataclasses import dataclass

import numpy as np

from shapefit.arrays import Flags, Floats
from shapefit.options.market.forwards import Carry
from shapefit.options.quotes import Quotes


@dataclass(frozen=True, eq=False)
class Smile:
    """In order of moneyness. An option in the money stands as its twin, by parity."""

    k: Floats
    value: Floats
    """The time value at the middle of the quote."""
    half_spread: Floats
    has_bid: Flags
    """Whether the quote puts a floor under the time value."""


def to_fit(quotes: Quotes, forward: float) -> Flags:
    """Of two options at one strike, the one out of the money, whose quote is the sharper."""
    is_twin = np.diff(quotes.strike) == 0
    in_the_money = (quotes.side > 0) != (quotes.strike >= forward)
    return ~(in_the_money & (np.r_[is_twin, False] | np.r_[False, is_twin]))


def as_time_values(quotes: Quotes, prices: Floats, forward: Floats, discount: Floats) -> Floats:
    return (prices / discount - np.maximum(quotes.side * (forward - quotes.strike), 0)) / forward


def smile_of(quotes: Quotes, halves: Floats, carry: Carry) -> Smile:
    forward, discount = np.array(carry.forward), np.array(carry.discount)
    value, bid = (as_time_values(quotes, p, forward, discount) for p in (quotes.mid, quotes.bid))
    return Smile(quotes.strike / forward, value, halves / (forward * discount), bid > 0)
