"""A fitted surface."""

from dataclasses import dataclass

from shapefit.arrays import Floats


@dataclass(frozen=True, eq=False)
class Surface:
    """At each expiry, the underlying over its forward is a mixture of lognormals with mean 1.

    Each mixture is wider than the one before it in the convex order: no call is worth less.
    All is held as doubles, so that it is stored alike.
    """

    spot: float
    as_of: float
    """Seconds since 1970, or NaN."""
    expiries: Floats
    forwards: Floats
    discounts: Floats
    sizes: Floats
    """The number of lognormals at each expiry. The next three list them, expiry after expiry."""
    masses: Floats
    means: Floats
    widths: Floats
