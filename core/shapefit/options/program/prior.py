"""A first guess at each expiry's smile, in the three parameters of Gatheral and Jacquier's SSVI.

The fit departs from it as far as the quotes ask. It sets the scale of the grids, and it is what
remains where there are no quotes: between sparse strikes, and in the far wings.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression, least_squares

from shapefit.arrays import Floats
from shapefit.errors import FitError
from shapefit.options.market.smile import Smile
from shapefit.options.pricing.black import implied_widths, time_values

NARROWEST, WIDEST = 1e-5, 4.0
# Limits on the curvature and the skew, and on a wing's slope, which is half of Lee's bound.
MOST_BEND, MOST_SKEW, STEEPEST = 1.8, 0.9, 1.0
MISFIT = 0.03  # the share of a volatility by which three parameters may well miss it
FLATNESS = 0.3  # the weight of a flat smile, which decides if the quotes do not
FEW_QUOTES = 4
NO_TIME_VALUE = (
    "No quote has an implied volatility: each is at or below its intrinsic value, or above the "
    "forward. Check `spot`, the types, and that prices and strikes are in one currency."
)


class Pilot(NamedTuple):
    width: float
    """At the money."""
    left: float
    right: float
    """The slopes of the variance against log k, far into each wing."""

    def widths(self, logs: Floats) -> Floats:
        line = self.width**2 + (self.right - self.left) * logs
        return np.sqrt((line + np.sqrt(line**2 + 4 * self.left * self.right * logs**2)) / 2)

    def time_values(self, k: Floats) -> Floats:
        return time_values(k, self.widths(np.log(k)))


def find_pilots(smiles: Sequence[Smile], years: Floats) -> list[Pilot]:
    """No parameter falls from one expiry to the next. Thin expiries take their neighbours'."""
    widths, left, right, counts = np.array([_fit(smile) for smile in smiles]).T
    if not (known := counts > 0).any():
        raise FitError(NO_TIME_VALUE)
    shaped = counts >= min(FEW_QUOTES + 1, counts.max())
    shapes = [np.interp(years, years[shaped], s[shaped] / widths[shaped]) for s in (left, right)]
    widths = np.interp(years, years[known], (widths / np.sqrt(years))[known]) * np.sqrt(years)
    weights = counts + 1e-3
    widths = np.exp(isotonic_regression(np.log(widths), weights=weights).x).clip(NARROWEST, WIDEST)
    slopes = [isotonic_regression(shape * widths, weights=weights).x for shape in shapes]
    return [*map(Pilot, widths.tolist(), *np.minimum(slopes, STEEPEST).tolist())]


def _fit(smile: Smile) -> tuple[float, float, float, float]:
    """The parameters, and the number of quotes behind them. With no bid, a quote is a ceiling."""
    middles, asks = (implied_widths(smile.k, smile.value + h) for h in (0, smile.half_spread))
    known = np.isfinite(middles + asks)
    if not known.any():
        return 0.0, 0.0, 0.0, 0.0
    logs, middles, asks = np.log(smile.k[known]), np.log(middles[known]), np.log(asks[known])
    has_bid = smile.has_bid[known]
    count, has_bid = max(has_bid.sum(), 0.1), has_bid if has_bid.any() else ~has_bid
    errors = MISFIT + np.where(has_bid, asks - middles, 0)

    def misses(parameters: Floats) -> Floats:
        fitted = np.log(_pilot(parameters).widths(logs))
        miss = np.where(has_bid, fitted - middles, np.maximum(fitted - asks, 0)) / errors
        return np.r_[miss, FLATNESS * parameters[1:]]

    nearest = np.argsort(np.abs(logs[has_bid]))[:3]
    level = np.median(middles[has_bid][nearest])
    bounds = [level - 3, 0, -MOST_SKEW], [level + 3, MOST_BEND, MOST_SKEW]
    found = least_squares(misses, [level, 0.5, 0.0], bounds=bounds, loss="soft_l1", ftol=1e-4)
    return *_pilot(found.x), count


def _pilot(parameters: Floats) -> Pilot:
    log_width, bend, skew = parameters
    width = np.exp(log_width)
    return Pilot(width, width * bend * (1 - skew) / 2, width * bend * (1 + skew) / 2)
