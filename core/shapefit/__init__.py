"""Shape-constrained convex regression: the numbers, with no HTTP and no Redis.

Importing this package loads nothing heavy, so that commands start at once.
"""

__version__ = "0.1.0"
