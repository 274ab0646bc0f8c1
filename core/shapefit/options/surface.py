"""A fitted surface."""

from dataclasses import dataclass

from shapefit.arrays import Floats


@dataclass(frozen=True, eq=False)
class Surface:
    """A fitted surface: at each expiry, a mixture of lognormals with mean 1.

    A mixture is the distribution of the underlying over its forward. Each is above the one before
    it in the convex order: no call is worth less. All is held as doubles, so that it is stored
    alike.
    """

    spot: float
    as_of: float
    """The quotes' date in seconds since 1970, or NaN."""
    expiries: Floats
    forwards: Floats
    discounts: Floats
    sizes: Floats
    """The number of lognormals at each expiry. The next three list them, expiry after expiry."""
    masses: Floats
    means: Floats
    widths: Floats
    """Each lognormal's total volatility: the standard deviation of its logarithm."""
