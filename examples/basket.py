"""The paper's call on the average of several assets. The interest rate is zero."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from examples.harness import least_squares
from shapefit.arrays import Floats
from shapefit_cli.european_call import STRIKE
from shapefit_client import Client, Model

YEARS, CORRELATION = 0.5, 0.1
MAX_SPOT = 5 * STRIKE


@dataclass(frozen=True, eq=False)
class Basket:
    """A basket call on equally weighted, correlated lognormal assets."""

    volatilities: Floats

    @property
    def assets(self) -> int:
        return len(self.volatilities)

    def spots(self, count: int, random: Generator) -> Floats:
        """Draw rows of spot prices uniformly from the paper's range."""
        return random.uniform(0, MAX_SPOT, (count, self.assets))

    def gross_returns(self, paths: int, random: Generator) -> Floats:
        """Simulate each asset's price at expiry over its spot, with a row for each path."""
        correlations = CORRELATION + (1 - CORRELATION) * np.eye(self.assets)
        shocks = random.standard_normal((paths, self.assets)) @ np.linalg.cholesky(correlations).T
        total_volatilities = self.volatilities * np.sqrt(YEARS)
        return np.exp(total_volatilities * shocks - total_volatilities**2 / 2)

    def sample(self, count: int, seed: int) -> tuple[Floats, Floats]:
        """Draw spots, and for each the payoff of one path."""
        random = np.random.default_rng(seed)
        spots = self.spots(count, random)
        at_expiry = spots * self.gross_returns(count, random)
        return spots, np.maximum(at_expiry.mean(axis=1) - STRIKE, 0)

    def monte_carlo(self, spots: Floats, paths: int) -> tuple[Floats, Floats]:
        """Return the Monte Carlo price at each row of spots, and its standard error."""
        weighted_returns = self.gross_returns(paths, np.random.default_rng(1000)) / self.assets
        payoffs = (np.maximum(weighted_returns @ spot - STRIKE, 0) for spot in spots)
        prices, deviations = np.array([(each.mean(), each.std()) for each in payoffs]).T
        return prices, deviations / np.sqrt(paths)

    def fits(self, client: Client, count: int, seed: int) -> dict[str, Model]:
        """Fit one sample four ways: convex, with bounded deltas, and those with a ridge or smooth.

        No true delta is negative, or above its asset's weight.
        """
        weights = np.full(self.assets, 1 / self.assets)
        box = {"gradient_lower": 0 * weights, "gradient_upper": weights}
        fit = partial(client.fit, *self.sample(count, seed))
        return {
            "convex": fit(),
            "bounded": fit(shape=box),
            "bounded, ridge cv": fit(shape=box, ridge="cv"),
            "bounded, smooth": fit(shape=box, smooth=True),
        }


def estimates(client: Client, models: dict[str, Model], at: Floats) -> dict[str, Floats]:
    """Return the prices by each model, and by a linear fit to the same sample."""
    sample = client.models.fitted(models["convex"])
    linear = least_squares(sample.x, sample.values + sample.residuals, at)
    return {"linear": linear} | {fit: client.predict(m, at).values for fit, m in models.items()}
