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
HIGHEST_SPOT = 5 * STRIKE


@dataclass(frozen=True, eq=False)
class Basket:
    volatilities: Floats

    @property
    def assets(self) -> int:
        return len(self.volatilities)

    def spots(self, count: int, random: Generator) -> Floats:
        return random.uniform(0, HIGHEST_SPOT, (count, self.assets))

    def growth(self, paths: int, random: Generator) -> Floats:
        """Each asset's price at expiry over its price now."""
        correlations = CORRELATION + (1 - CORRELATION) * np.eye(self.assets)
        shocks = random.standard_normal((paths, self.assets)) @ np.linalg.cholesky(correlations).T
        spreads = self.volatilities * np.sqrt(YEARS)
        return np.exp(spreads * shocks - spreads**2 / 2)

    def sample(self, count: int, seed: int) -> tuple[Floats, Floats]:
        """Spots, and for each the payoff of one path."""
        random = np.random.default_rng(seed)
        spots = self.spots(count, random)
        return spots, np.maximum((spots * self.growth(count, random)).mean(axis=1) - STRIKE, 0)

    def monte_carlo(self, spots: Floats, paths: int) -> tuple[Floats, Floats]:
        """Prices, and their standard errors."""
        shares = self.growth(paths, np.random.default_rng(1000)) / self.assets
        payoffs = (np.maximum(shares @ spot - STRIKE, 0) for spot in spots)
        prices, spreads = np.array([(each.mean(), each.std()) for each in payoffs]).T
        return prices, spreads / np.sqrt(paths)

    def fits(self, client: Client, count: int, seed: int) -> dict[str, Model]:
        """Three fits to one sample. No true delta is negative, or above its asset's weight."""
        weights = np.full(self.assets, 1 / self.assets)
        box = {"gradient_lower": 0 * weights, "gradient_upper": weights}
        fit = partial(client.fit, *self.sample(count, seed))
        return {
            "convex": fit(),
            "bounded": fit(shape=box),
            "bounded, ridge cv": fit(shape=box, ridge="cv"),
        }


def estimates(client: Client, models: dict[str, Model], at: Floats) -> dict[str, Floats]:
    """Prices by each model, and by a linear fit to the same sample."""
    sample = client.models.fitted(models["convex"])
    linear = least_squares(sample.x, sample.values + sample.residuals, at)
    return {"linear": linear} | {fit: client.predict(m, at).values for fit, m in models.items()}
