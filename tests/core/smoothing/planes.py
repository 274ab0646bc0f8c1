"""Models built directly from their planes, for the tests of smoothing."""

from dataclasses import replace

import numpy as np

from shapefit.model import Model


def convex(heights, slopes, tau=1.0):
    """A convex model with these planes, whose data lay in the cube from −1 to 1."""
    heights, slopes = np.array(heights, float), np.array(slopes, float)
    ones = np.ones(slopes.shape[1])
    return Model("convex", 0 * ones, 0.0, heights, slopes, tau * ones, 0.1, -ones, ones)


def mirror(model):
    """The concave model −f."""
    return replace(model, curvature="concave", heights=-model.heights, slopes=-model.slopes)


def bowl(count, width, tau=1.0):
    """A model of random tangents of ‖x‖²."""
    touching = np.random.default_rng(count).uniform(-1, 1, (count, width))
    return convex(-np.sum(touching**2, axis=1), 2 * touching, tau)


def points(count, width):
    """Seeded Gaussian query points."""
    return np.random.default_rng(width).normal(size=(count, width))
