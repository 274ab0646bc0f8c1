"""Shape-constrained convex regression: the numbers, with no HTTP and no Redis.

Importing this package loads nothing heavy, so that commands start at once.
"""

from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from shapefit.estimator import ConvexRegressor as ConvexRegressor

__version__ = "0.1.0"


def __getattr__(name: str) -> type:
    if name != "ConvexRegressor":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if find_spec("sklearn") is None:
        raise ImportError("ConvexRegressor needs scikit-learn: pip install scikit-learn")
    from shapefit.estimator import ConvexRegressor

    return ConvexRegressor
