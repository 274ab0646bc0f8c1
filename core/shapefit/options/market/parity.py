"""What one expiry's quotes say of its forward and discount: call − put = D (F − strike)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shapefit.arrays import Flags, Floats, Offsets
from shapefit.options.market.robust import (
    ROUNDS,
    repeated_median_slope,
    trust,
    typical_size,
    weighted_median,
)
from shapefit.options.quotes import Quotes

NEAREST_PAIRS, MOST_PAIRS = 40, 200
FEW_PAIRS = 4  # up to this many cannot show that one of them is stale
LEAST_NOISE = 0.02  # in half spreads
THIN_ERROR = 0.005  # of a forward or a discount factor from few pairs


class Estimate(NamedTuple):
    """A logarithm and its standard error."""

    value: float = 0.0
    error: float = math.inf


@dataclass(frozen=True, eq=False)
class Pairs:
    """The strikes nearest to the money that have both a call and a put."""

    strike: Floats
    difference: Floats
    """Call less put."""
    half_spread: Floats

    def discount(self) -> Estimate:
        if len(self.strike) < 2:
            return Estimate()
        centred = self.strike - self.strike.mean()
        slope = repeated_median_slope(centred, self.difference)
        level = float(np.median(self.difference - slope * centred))
        for _ in range(ROUNDS):
            weights, noise = self._weights(self.difference - level - slope * centred)
            middle = np.average(centred, weights=weights)
            leverage = np.sum(weights * (centred - middle) ** 2)
            if not leverage > 0:
                return Estimate()
            slope = np.sum(weights * (centred - middle) * self.difference) / leverage
            level = np.average(self.difference, weights=weights) - slope * middle
        return self._estimate(-slope, noise / math.sqrt(leverage))

    def forward(self, discount: float) -> Estimate:
        if not len(self.strike):
            return Estimate()
        forwards = self.strike + self.difference / discount
        forward = weighted_median(forwards, 1 / self.half_spread)
        for _ in range(ROUNDS):
            weights, noise = self._weights(discount * (forwards - forward))
            forward = float(np.average(forwards, weights=weights))
        return self._estimate(forward, noise / math.sqrt(weights.sum()) / discount)

    def _weights(self, misses: Floats) -> tuple[Floats, float]:
        scaled = misses / self.half_spread
        noise = max(typical_size(scaled), LEAST_NOISE if len(misses) > FEW_PAIRS else 0.5)
        return trust(scaled / noise) / self.half_spread**2, noise

    def _estimate(self, value: float, error: float) -> Estimate:
        if not (value > 0 and math.isfinite(value + error)):
            return Estimate()
        least = THIN_ERROR if len(self.strike) <= FEW_PAIRS else 1e-9
        return Estimate(math.log(value), max(error / value, least))


def find_pairs(quotes: Quotes, halves: Floats, wide: bool = False, below: bool = False) -> Pairs:
    """From the quotes of one expiry, in order of strike and then of side.

    `wide` spreads them over the nearer half of the strikes, as a slope needs a long base.
    `below` keeps to strikes under the forward if it can: early exercise lifts an American put
    that is in the money, which would pass for a lower interest rate.
    """
    puts = np.flatnonzero(np.diff(quotes.strike) == 0)
    puts = _if_enough(puts, (quotes.bid[puts] > 0) & (quotes.bid[puts + 1] > 0))
    if below:
        puts = _if_enough(puts, quotes.mid[puts + 1] > quotes.mid[puts])
    puts = puts[np.argsort(np.abs(quotes.mid[puts + 1] - quotes.mid[puts]))]
    count = max(NEAREST_PAIRS, len(puts) // 2) if wide else NEAREST_PAIRS
    puts = np.sort(puts[:count])[:: math.ceil(count / MOST_PAIRS)]
    difference = quotes.mid[puts + 1] - quotes.mid[puts]
    return Pairs(quotes.strike[puts], difference, np.hypot(halves[puts], halves[puts + 1]))


def _if_enough(puts: Offsets, chosen: Flags) -> Offsets:
    return puts[chosen] if chosen.sum() > FEW_PAIRS else puts
