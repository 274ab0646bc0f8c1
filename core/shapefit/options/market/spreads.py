"""The effective half spread of each quote, which sets its weight in the fit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from shapefit.arrays import Floats
from shapefit.options.market.robust import NORMAL_MAD, mad_scale
from shapefit.options.quotes import Quotes

NEIGHBOURS, NOISE_NEIGHBOURS = 9, 31
MIN_HALF_SPREAD = 1e-7  # of the typical strike
STENCIL = 5  # prices, through four of which a cubic predicts the fifth
STDS_PER_HALF_SPREAD = 2.5
MIN_SHARE, DEFAULT_SHARE = 1e-4, 1e-3  # of the price nearest to the money


def effective_half_spreads(quotes: Quotes) -> Floats:
    """Returns a positive half spread for each of one expiry's quotes, sorted by strike.

    A locked quote takes its neighbours'. Where most have no spread, the prices' noise gives one.
    """
    half_spreads = (quotes.ask - quotes.bid) / 2
    if np.mean(half_spreads > 0) < 0.5:
        half_spreads = np.maximum(half_spreads, _half_spreads_from_noise(quotes))
    for side in (quotes.side > 0, quotes.side < 0):
        if (spread := side & (half_spreads > 0)).any():
            medians = median_filter(half_spreads[spread], NEIGHBOURS, mode="mirror")
            nearby = np.interp(quotes.strike[side], quotes.strike[spread], medians)
            half_spreads[side] = np.where(half_spreads[side] > 0, half_spreads[side], nearby)
    half_spreads[half_spreads == 0] = half_spreads.max()
    return np.maximum(half_spreads, MIN_HALF_SPREAD * np.median(quotes.strike))


def _half_spreads_from_noise(quotes: Quotes) -> Floats:
    """Estimates half spreads from the prices' noise about a smooth curve, near each strike."""
    half_spreads = np.empty(len(quotes.strike))
    for side in (quotes.side > 0, quotes.side < 0):
        strike, price = quotes.strike[side], quotes.mid[side]
        if len(strike) >= 2 * STENCIL:
            residuals = _pseudo_residuals(strike, price)
            local = median_filter(np.abs(residuals), NOISE_NEIGHBOURS, mode="mirror")
            noise = np.pad(
                np.maximum(local / NORMAL_MAD, mad_scale(residuals) / 2), STENCIL // 2, "edge"
            )
            floor = MIN_SHARE * _rough_atm_price(quotes)
            half_spreads[side] = np.maximum(STDS_PER_HALF_SPREAD * noise, floor)
        else:
            half_spreads[side] = DEFAULT_SHARE * _rough_atm_price(quotes)
    return half_spreads


def _pseudo_residuals(strike: Floats, price: Floats) -> Floats:
    """Returns fourth divided differences, each scaled to the variance of one price's noise."""
    strikes = sliding_window_view(strike, STENCIL)
    gaps = (strikes[:, :, None] - strikes[:, None, :]) / np.ptp(strikes, axis=1)[:, None, None]
    stencils = 1 / (gaps + np.eye(STENCIL)).prod(axis=2)
    sums = (stencils * sliding_window_view(price, STENCIL)).sum(axis=1)
    return sums / np.linalg.norm(stencils, axis=1)


def _rough_atm_price(quotes: Quotes) -> float:
    """Approximates the price at the money, before the forward is known."""
    cheaper = np.full(len(quotes.strike), np.inf)
    np.minimum.at(cheaper, np.searchsorted(quotes.strike, quotes.strike), quotes.mid)
    return float(np.median(cheaper[np.isfinite(cheaper)]))
