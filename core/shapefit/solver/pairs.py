"""The working set: the pairs whose constraints the solver now holds, grouped by plane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shapefit.arrays import Floats, Indices, Offsets
from shapefit.compiled import kernel


class Pairs(NamedTuple):
    """Plane j is paired with the points point[start[j] : start[j + 1]]."""

    start: Offsets
    point: Indices
    u: Floats
    idle_rounds: NDArray[np.uint8]


def no_pairs(n: int) -> Pairs:
    return Pairs(
        np.zeros(n + 1, np.int64), np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.uint8)
    )


@kernel
def renew(old: Pairs, points_of_plane: Indices, plane_of_point: Indices, patience: int) -> Pairs:
    """Drop the pairs whose multiplier has long been zero, and add new ones; −1 names nothing."""
    n = len(plane_of_point)
    first_point, next_point = np.full(n, -1, np.int32), np.empty(n, np.int32)
    for i in range(n):
        j = plane_of_point[i]
        if j >= 0:
            next_point[i], first_point[j] = first_point[j], i
    room = len(old.point) + points_of_plane.size + n
    start, point = np.zeros(n + 1, np.int64), np.empty(room, np.int32)
    u, idle_rounds = np.zeros(room), np.zeros(room, np.uint8)
    paired_with, size = np.full(n, -1, np.int32), 0
    for j in range(n):
        paired_with[j] = j
        for k in range(old.start[j], old.start[j + 1]):
            idle = 0 if old.u[k] > 0 else old.idle_rounds[k] + 1
            if idle <= patience:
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
        start[j + 1] = size
    return Pairs(start, point[:size], u[:size], idle_rounds[:size])
