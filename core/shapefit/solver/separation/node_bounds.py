"""For each node of the tree, a plane that lies under all its points (x_i, θ_i).

A plane of the fit that stays under a node's floor, all over its box, overshoots no point there.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Singles
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined, kernel
from shapefit.solver.separation.tree import END_LEAF, FIRST_LEAF, LEAF, Tree


class Floors(NamedTuple):
    """θ_i ≥ heights[node] + slopes[node]·(x_i − centres[node]), with room for rounding."""

    heights: Singles
    slopes: Singles


@inlined
def single_error(d: int) -> float:
    """A bound on the error of a sum of about 2d products in float32, over its terms' sizes."""
    return (2 * d + 6) * 6e-8


@kernel
def lay_floors(tree: Tree, theta: Floats) -> Floors:
    """Tilt each floor by one sweep of least squares, a column at a time. θ is in whole leaves."""
    count, d = tree.centres.shape
    floors = Floors(np.empty(count, np.float32), np.empty((count, d), np.float32))
    left = np.empty(len(theta))
    for node in range(count):
        first, end = tree.nodes[node, FIRST_LEAF], tree.nodes[node, END_LEAF]
        for leaf in range(first, end):
            simd.store(left, leaf * LEAF, simd.load(theta, leaf * LEAF, LEAF))
        size = 0.0
        for a in range(d):
            floors.slopes[node, a] = _take_out_column(tree, node, a, left)
            size += 2 * abs(floors.slopes[node, a]) * tree.reach[a]
        lowest = simd.splat(np.inf, LEAF)
        for leaf in range(first, end):
            lowest = simd.minimum(lowest, simd.load(left, leaf * LEAF, LEAF))
        height = simd.least(lowest)
        floors.heights[node] = height - single_error(d) * (size + abs(height))
    return floors


@inlined
def _take_out_column(tree: Tree, node: int, a: int, left: Floats) -> float:
    first, end, d = tree.nodes[node, FIRST_LEAF], tree.nodes[node, END_LEAF], len(tree.reach)
    centre = simd.splat(np.float64(tree.centres[node, a]), 8)
    xs = ys = xx = xy = simd.splat(0.0, 8)
    for leaf in range(first, end):
        for k in range(0, LEAF, 8):
            x = simd.load(tree.tiles, (leaf * d + a) * LEAF + k, 8) - centre
            y = simd.load(left, leaf * LEAF + k, 8)
            xs, ys, xx, xy = xs + x, ys + y, simd.fma(x, x, xx), simd.fma(x, y, xy)
    mean = simd.total(xs) / ((end - first) * LEAF)
    variation = simd.total(xx) - mean * simd.total(xs)
    slope = (simd.total(xy) - mean * simd.total(ys)) / variation if variation > 1e-14 else 0.0
    slope = np.float64(np.float32(slope))
    for leaf in range(first, end):
        for k in range(0, LEAF, 8):
            x = simd.load(tree.tiles, (leaf * d + a) * LEAF + k, 8) - centre
            y = simd.load(left, leaf * LEAF + k, 8)
            simd.store(left, leaf * LEAF + k, simd.fma(simd.splat(-slope, 8), x, y))
    return slope
