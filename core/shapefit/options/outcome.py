"""The result of a fit: the surface, the fitted quotes and the summary."""

from dataclasses import dataclass

import numpy as np

from shapefit.arrays import Flags, Floats
from shapefit.options.quotes import Quotes
from shapefit.options.summary import Findings, SurfaceReport
from shapefit.options.surface import Surface

ROUNDING = 1e-12  # of the strike


@dataclass(frozen=True, eq=False)
class FittedQuotes:
    """Every quote received, in its order, with its status and the surface's price for it.

    NaN stands where there is no value.
    """

    quotes: Quotes
    status: Floats
    price: Floats
    implied_vol: Floats
    bid_vol: Floats
    ask_vol: Floats

    def __getitem__(self, chosen: Flags) -> "FittedQuotes":
        return FittedQuotes(**{name: values[chosen] for name, values in vars(self).items()})

    @property
    def miss(self) -> Floats:
        """How far each price is above its ask or, if negative, below its bid."""
        return self.price - self.price.clip(self.quotes.bid, self.quotes.ask)

    @property
    def inside(self) -> Flags:
        """Whether each price lies inside its bid-ask spread, to rounding."""
        return np.abs(self.miss) <= ROUNDING * self.quotes.strike


@dataclass(frozen=True, eq=False)
class SurfaceFit:
    """What `fit_surface` returns: the surface, its prices for the quotes, and the summary."""

    surface: Surface
    fitted: FittedQuotes
    findings: Findings

    @property
    def report(self) -> SurfaceReport:
        return self.findings.report
