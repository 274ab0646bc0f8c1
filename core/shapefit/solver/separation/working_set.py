"""The working set: the pairs whose constraints the solver now holds, grouped by plane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shapefit.arrays import Flags, Floats, Indices, Offsets
from shapefit.kernels.compiling import kernel
from shapefit.kernels.simd import LANES

# How many rounds a pair may stay with no multiplier.
PATIENCE = 1
NEIGHBOURS = 7


class Pairs(NamedTuple):
    """Plane j is paired with the points point[start[j] : start[j + 1]].

    Pairs of the plane with its own point, which constrain nothing, pad them to whole vectors.
    """

    start: Offsets
    point: Indices
    u: Floats
    idle_rounds: NDArray[np.uint8]


def no_pairs(n: int) -> Pairs:
    return Pairs(
        np.zeros(n + 1, np.int64), np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.uint8)
    )


def all_pairs(n: int) -> Pairs:
    """Every pair, with no multiplier yet."""
    width = n + -n % LANES
    point = np.tile(np.arange(width, dtype=np.int32), (n, 1))
    point[:, n:] = np.arange(n)[:, np.newaxis]
    size = point.size
    return Pairs(np.arange(n + 1) * width, point.ravel(), np.zeros(size), np.zeros(size, np.uint8))


def pairs_with(planes: Offsets, points: Offsets, u: Floats, n: int) -> Pairs:
    """The pairs of these planes and points, which are in order of plane, with these multipliers."""
    start = np.cumulative_sum(np.bincount(planes, minlength=n), include_initial=True)
    unpadded = Pairs(start, points.astype(np.int32), u, np.zeros(len(u), np.uint8))
    return renew(unpadded, np.empty((n, 0), np.int32), np.full(n, -1, np.int32))


def near_points(n: int) -> Indices:
    """For each point, the others in its run of the tree's order."""
    others = np.arange(n)[:, np.newaxis] ^ np.arange(1, NEIGHBOURS + 1)
    return np.minimum(others, n - 1).astype(np.int32)


def only(pairs: Pairs, kept: Flags) -> Pairs:
    """Mark all other pairs for `renew` to drop."""
    idle_rounds = np.where(kept, pairs.idle_rounds, np.uint8(PATIENCE))
    return pairs._replace(u=pairs.u * kept, idle_rounds=idle_rounds)


@kernel
def renew(old: Pairs, points_of_plane: Indices, plane_of_point: Indices) -> Pairs:
    """Drop the pairs whose multiplier has long been zero, and add new ones; −1 names nothing."""
    n = len(plane_of_point)
    first_point, next_point = np.full(n, -1, np.int32), np.empty(n, np.int32)
    for i in range(n):
        j = plane_of_point[i]
        if j >= 0:
            next_point[i], first_point[j] = first_point[j], i
    room = len(old.point) + points_of_plane.size + LANES * n
    start, point = np.zeros(n + 1, np.int64), np.empty(room, np.int32)
    u, idle_rounds = np.zeros(room), np.zeros(room, np.uint8)
    paired_with, size = np.full(n, -1, np.int32), 0
    for j in range(n):
        paired_with[j] = j
        for k in range(old.start[j], old.start[j + 1]):
            idle = 0 if old.u[k] > 0 else old.idle_rounds[k] + 1
            if idle <= PATIENCE and old.point[k] != j:
                point[size], u[size], idle_rounds[size] = old.point[k], old.u[k], idle
                paired_with[old.point[k]] = j
                size += 1
        for k in range(points_of_plane.shape[1]):
            i = points_of_plane[j, k]
            if i >= 0 and paired_with[i] != j:
                point[size], paired_with[i] = i, j
                size += 1
        covered = first_point[j]
        while covered >= 0:
            if paired_with[covered] != j:
                point[size] = covered
                size += 1
            covered = next_point[covered]
        while size % LANES:
            point[size] = j
            size += 1
        start[j + 1] = size
    return Pairs(start, point[:size], u[:size], idle_rounds[:size])
