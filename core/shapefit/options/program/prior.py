"""The SSVI prior: a first fit of each smile, in Gatheral and Jacquier's three parameters.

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
from shapefit.options.pricing.black import implied_total_vols, time_values

MIN_TOTAL_VOL, MAX_TOTAL_VOL = 1e-5, 4.0
# Limits on the curvature and the skew, and on a wing's slope, which is half of Lee's bound.
MAX_CURVATURE, MAX_SKEW, MAX_WING_SLOPE = 1.8, 0.9, 1.0
MODEL_ERROR = 0.03  # the share of a volatility by which three parameters may well miss it
FLAT_SMILE_WEIGHT = 0.3  # the weight of a flat smile, which decides if the quotes do not
FEW_QUOTES = 4
NO_TIME_VALUE = (
    "No quote has an implied volatility: each is at or below its intrinsic value, or above the "
    "forward. Check `spot`, the types, and that prices and strikes are in one currency."
)


class SsviPrior(NamedTuple):
    """One expiry's SSVI smile, given by its level and the slopes of its wings."""

    atm_total_vol: float
    """The total volatility at the money."""
    left_slope: float
    right_slope: float
    """With `left_slope`, the slopes of the total variance against log k, far into each wing."""

    def total_vols(self, log_k: Floats) -> Floats:
        """Returns the implied total volatilities at these values of log moneyness."""
        left, right = self.left_slope, self.right_slope
        line = self.atm_total_vol**2 + (right - left) * log_k
        return np.sqrt((line + np.sqrt(line**2 + 4 * left * right * log_k**2)) / 2)

    def time_values(self, k: Floats) -> Floats:
        """Returns Black's time values on this smile."""
        return time_values(k, self.total_vols(np.log(k)))


def fit_priors(smiles: Sequence[Smile], years: Floats) -> list[SsviPrior]:
    """Fits an SSVI prior to each smile, or raises FitError if no quote has a volatility.

    No parameter falls from one expiry to the next. Thin expiries take their neighbours'.
    """
    total_vols, left, right, counts = np.array([_fit_smile(smile) for smile in smiles]).T
    if not (known := counts > 0).any():
        raise FitError(NO_TIME_VALUE)
    shaped = counts >= min(FEW_QUOTES + 1, counts.max())
    shapes = [
        np.interp(years, years[shaped], s[shaped] / total_vols[shaped]) for s in (left, right)
    ]
    vols = np.interp(years, years[known], (total_vols / np.sqrt(years))[known])
    weights = counts + 1e-3
    rising = isotonic_regression(np.log(vols * np.sqrt(years)), weights=weights).x
    total_vols = np.exp(rising).clip(MIN_TOTAL_VOL, MAX_TOTAL_VOL)
    slopes = [isotonic_regression(shape * total_vols, weights=weights).x for shape in shapes]
    return [*map(SsviPrior, total_vols.tolist(), *np.minimum(slopes, MAX_WING_SLOPE).tolist())]


def _fit_smile(smile: Smile) -> tuple[float, float, float, float]:
    """Returns one smile's SSVI parameters, and the number of quotes behind them.

    A quote with no bid is only an upper bound.
    """
    mids, asks = (implied_total_vols(smile.k, smile.value + h) for h in (0, smile.half_spread))
    known = np.isfinite(mids + asks)
    if not known.any():
        return 0.0, 0.0, 0.0, 0.0
    log_k, mids, asks = np.log(smile.k[known]), np.log(mids[known]), np.log(asks[known])
    has_bid = smile.has_bid[known]
    count, has_bid = max(has_bid.sum(), 0.1), has_bid if has_bid.any() else ~has_bid
    errors = MODEL_ERROR + np.where(has_bid, asks - mids, 0)

    def residuals(parameters: Floats) -> Floats:
        fitted = np.log(_from_parameters(parameters).total_vols(log_k))
        scaled = np.where(has_bid, fitted - mids, np.maximum(fitted - asks, 0)) / errors
        return np.r_[scaled, FLAT_SMILE_WEIGHT * parameters[1:]]

    nearest = np.argsort(np.abs(log_k[has_bid]))[:3]
    level = np.median(mids[has_bid][nearest])
    bounds = [level - 3, 0, -MAX_SKEW], [level + 3, MAX_CURVATURE, MAX_SKEW]
    found = least_squares(residuals, [level, 0.5, 0.0], bounds=bounds, loss="soft_l1", ftol=1e-4)
    return *_from_parameters(found.x), count


def _from_parameters(parameters: Floats) -> SsviPrior:
    log_total_vol, curvature, skew = parameters
    atm_total_vol = np.exp(log_total_vol)
    slope = atm_total_vol * curvature
    return SsviPrior(atm_total_vol, slope * (1 - skew) / 2, slope * (1 + skew) / 2)
