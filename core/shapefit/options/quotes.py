"""Quotes as they were received, and which of them can be used."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from shapefit.arrays import Flags, Floats, Offsets
from shapefit.options.spec import SHORTEST_YEARS
from shapefit.problem import LARGEST_VALUE, SMALLEST_SPREAD


class Status(IntEnum):
    """What became of a quote. The numbers are stored."""

    used = 0
    in_the_money = 1
    expired = 2
    crossed = 3
    empty = 4
    repeated = 5
    unusable = 6


EXPLANATIONS = {
    Status.in_the_money: "in the money, at a strike whose out-of-the-money option is fitted; "
    "such quotes serve for put-call parity",
    Status.expired: "expiring on or before the date of the quotes",
    Status.crossed: "with a bid above the ask",
    Status.empty: "with no ask or price, or one of zero",
    Status.repeated: "repeating an expiry, strike and type, where the tightest spread is kept, "
    "or under a second root symbol of their expiry, where the root with most quotes is kept",
    Status.unusable: "lacking an expiry, a type or a positive strike, or with a negative price",
}


@dataclass(frozen=True, eq=False)
class Quotes:
    """One entry a quote, all as doubles so that they are stored alike. NaN is an empty cell."""

    row: Floats
    """The quote's row in its file, or its index in its lists."""
    expiry: Floats
    """In years."""
    date: Floats
    """The expiry in seconds since 1970, if it was given as a date."""
    strike: Floats
    side: Floats
    """1 for a call, −1 for a put."""
    bid: Floats
    ask: Floats
    """With one price, the bid and the ask are both that price."""

    def __getitem__(self, chosen: Flags | Offsets | slice) -> "Quotes":
        return Quotes(**{name: values[chosen] for name, values in vars(self).items()})

    @property
    def mid(self) -> Floats:
        return (self.bid + self.ask) / 2

    @property
    def have_spreads(self) -> bool:
        return bool((self.bid < self.ask).any())


def screen(quotes: Quotes, roots: Floats) -> Floats:
    """Each quote's status, as far as it can be told without the forward."""
    placed = (quotes.strike >= SMALLEST_SPREAD) & np.isfinite(quotes.expiry + quotes.side)
    prices = np.array([quotes.strike, quotes.bid, quotes.ask])
    tests = {
        Status.unusable: ~placed | ((prices < 0) | (prices > LARGEST_VALUE)).any(axis=0),
        Status.expired: quotes.expiry < SHORTEST_YEARS,
        Status.empty: ~(quotes.ask > 0),
        Status.crossed: quotes.bid > quotes.ask,
    }
    status = np.select([*tests.values()], [*tests], Status.used).astype(float)
    live = np.flatnonzero(status == Status.used)
    status[live[_of_lesser_root(quotes.expiry[live], roots[live])]] = Status.repeated
    live = np.flatnonzero(status == Status.used)
    status[live[_repeats(quotes[live])]] = Status.repeated
    return status


def _of_lesser_root(expiry: Floats, roots: Floats) -> Flags:
    """Two roots on one date settle at different hours, or deliver different things."""
    _, member, sizes = np.unique(expiry + 1j * roots, return_inverse=True, return_counts=True)
    order = np.lexsort((-sizes[member], expiry))
    leaders = order[np.searchsorted(expiry[order], expiry)]
    return roots != roots[leaders]


def _repeats(quotes: Quotes) -> Offsets:
    """Of equal spreads, the last to be listed is taken for the latest."""
    option = np.array([quotes.side, quotes.strike, quotes.expiry])
    order = np.lexsort((-quotes.row, quotes.ask - quotes.bid, *option))
    return order[1:][(np.diff(option[:, order]) == 0).all(axis=0)]
