"""Keeps the released import `shapefit.solver.fit` working. New programs call `shapefit.fit`."""

from shapefit.fitting import fit, warm_up

__all__ = ["fit", "warm_up"]
