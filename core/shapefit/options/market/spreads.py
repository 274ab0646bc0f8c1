"""How far from the middle of its quote a price may lie. This sets the quote's weight."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from shapefit.arrays import Floats
from shapefit.options.market.robust import NORMAL_MAD, typical_size
from shapefit.options.quotes import Quotes

NEIGHBOURS, SCATTER_NEIGHBOURS = 9, 31
FINEST = 1e-7  # of the typical strike
STENCIL = 5  # prices, through four of which a cubic predicts the fifth
NOISE_IN_A_HALF_SPREAD = 2.5
LEAST_SHARE, UNKNOWN_SHARE = 1e-4, 1e-3  # of the price nearest to the money


def half_spreads(quotes: Quotes) -> Floats:
    """For the quotes of one expiry, in order of strike. A locked quote takes its neighbours'."""
    halves = (quotes.ask - quotes.bid) / 2
    if np.mean(halves > 0) < 0.5:
        halves = np.maximum(halves, _without_spreads(quotes))
    for side in (quotes.side > 0, quotes.side < 0):
        if (spread := side & (halves > 0)).any():
            usual = median_filter(halves[spread], NEIGHBOURS, mode="mirror")
            nearby = np.interp(quotes.strike[side], quotes.strike[spread], usual)
            halves[side] = np.where(halves[side] > 0, halves[side], nearby)
    halves[halves == 0] = halves.max()
    return np.maximum(halves, FINEST * np.median(quotes.strike))


def _without_spreads(quotes: Quotes) -> Floats:
    """The scatter of the prices about a smooth curve, near each strike."""
    halves = np.empty(len(quotes.strike))
    for side in (quotes.side > 0, quotes.side < 0):
        strike, price = quotes.strike[side], quotes.mid[side]
        if len(strike) >= 2 * STENCIL:
            scatter = _scatter(strike, price)
            local = median_filter(np.abs(scatter), SCATTER_NEIGHBOURS, mode="mirror")
            noise = np.pad(
                np.maximum(local / NORMAL_MAD, typical_size(scatter) / 2), STENCIL // 2, "edge"
            )
            halves[side] = np.maximum(NOISE_IN_A_HALF_SPREAD * noise, LEAST_SHARE * _level(quotes))
        else:
            halves[side] = UNKNOWN_SHARE * _level(quotes)
    return halves


def _scatter(strike: Floats, price: Floats) -> Floats:
    """Fourth divided differences, scaled so that each has the variance of one price's noise."""
    strikes = sliding_window_view(strike, STENCIL)
    gaps = (strikes[:, :, None] - strikes[:, None, :]) / np.ptp(strikes, axis=1)[:, None, None]
    stencils = 1 / (gaps + np.eye(STENCIL)).prod(axis=2)
    sums = (stencils * sliding_window_view(price, STENCIL)).sum(axis=1)
    return sums / np.linalg.norm(stencils, axis=1)


def _level(quotes: Quotes) -> float:
    """About the price at the money, which is not yet known."""
    cheaper = np.full(len(quotes.strike), np.inf)
    np.minimum.at(cheaper, np.searchsorted(quotes.strike, quotes.strike), quotes.mid)
    return float(np.median(cheaper[np.isfinite(cheaper)]))
