"""The European call of Lin, Sun and Toh (2021): its simulated payoffs, and its true value."""

from math import log, sqrt
from statistics import NormalDist

import numpy as np

from shapefit.arrays import Floats

STRIKE = 10.0
NOW, EXPIRY = 0.1, 0.4  # years; the interest rate is zero
VOLATILITY = 0.2
CALL_SHAPE = {"curvature": "convex", "gradient_lower": [0], "gradient_upper": [1]}


def simulate(points: int, seed: int = 0) -> tuple[Floats, Floats]:
    """Prices of the stock now, and for each the payoff of one path to expiry."""
    random = np.random.default_rng(seed)

    def growth(years: float) -> Floats:
        return random.lognormal(-(VOLATILITY**2) * years / 2, VOLATILITY * sqrt(years), points)

    spots = STRIKE * growth(NOW)
    return spots, np.maximum(spots * growth(EXPIRY - NOW) - STRIKE, 0)


def black_scholes(
    spot: float, volatility: float = VOLATILITY, years: float = EXPIRY - NOW
) -> tuple[float, float]:
    """The call's price and delta."""
    total_volatility = volatility * sqrt(years)
    d1 = log(spot / STRIKE) / total_volatility + total_volatility / 2
    delta, in_the_money = NormalDist().cdf(d1), NormalDist().cdf(d1 - total_volatility)
    return spot * delta - STRIKE * in_the_money, delta


def black_scholes_gamma(spot: float) -> float:
    """The call's second derivative in the spot."""
    spread = VOLATILITY * sqrt(EXPIRY - NOW)
    return NormalDist().pdf(log(spot / STRIKE) / spread + spread / 2) / (spot * spread)
