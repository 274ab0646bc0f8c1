"""The Moreau envelope of a maximum of planes, by an active-set method on its dual.

In the symbols of `face`, the envelope is the maximum over the simplex of λ·p − ½‖G‖², its gradient
is Σ λ_k slope_k, and the proximal point lies G/√τ behind the query. The weights are optimal when
no plane rises above the members there.
"""

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined
from shapefit.smoothing.face import Face, G, Planes, admit
from shapefit.smoothing.rows import LANES, dot, variable

# An excess counts only beyond this share of the terms that it is summed from.
ROUNDING = 2e-15
# Rounding alone can make the method cycle. Each sign of that widens the share, which ends it.
WIDENING = 8.0
PATIENCE_PER_MEMBER = 30
ONE = variable(1)


@inlined
def find_weights(face: Face, planes: Planes, top: int, rivals: Offsets, count: int) -> int:
    """Start from the highest plane and admit rivals until none is above. Give the face's size."""
    face.members[0], face.weights[0] = top, 1.0
    for a in range(len(planes.inverse_roots)):
        face.basis[G, a] = planes.slopes[top, a] * planes.inverse_roots[a]
    size, steps, rounding = ONE, 0, ROUNDING
    while True:
        newcomer = _highest_rival(face, size, planes, rivals, count, rounding)
        if newcomer < 0:
            return size
        size = admit(face, size, planes, newcomer)
        steps += 1
        overdue = steps % (PATIENCE_PER_MEMBER * len(face.members)) == 0
        if overdue or not _is_member(face, size, newcomer):
            rounding *= WIDENING


@inlined
def _highest_rival(
    face: Face, size: int, planes: Planes, rivals: Offsets, count: int, rounding: float
) -> int:
    """The plane furthest above the members at the proximal point, or −1."""
    base, width = face.members[0], len(planes.inverse_roots)
    highest, record = -1, 0.0
    for place in range(count):
        plane = rivals[place]
        falls = sizes = simd.splat(0.0, LANES)
        for at in range(0, width, LANES):
            slope = simd.load(planes.slopes, plane * width + at, LANES)
            edge = slope - simd.load(planes.slopes, base * width + at, LANES)
            scaled = edge * simd.load(planes.inverse_roots, at, LANES)
            fall = scaled * simd.load(face.basis, at, LANES)
            falls, sizes = falls + fall, sizes + simd.absolute(fall)
        lead = planes.levels[plane] - planes.levels[base]
        excess = lead - simd.total(falls)
        if excess > record:
            excess -= rounding * (abs(lead) + simd.total(sizes))
            if excess > record and not _is_member(face, size, plane):
                highest, record = plane, excess
    return highest


@inlined
def _is_member(face: Face, size: int, plane: int) -> bool:
    found = False
    for k in range(size):
        found |= face.members[k] == plane
    return found


@inlined
def envelope_value(face: Face, size: int, levels: Floats) -> float:
    """λ·p − ½‖G‖²."""
    base = levels[face.members[0]]
    change = -0.5 * dot(face.basis, G, face.basis, G)
    for k in range(1, size):
        change += face.weights[k] * (levels[face.members[k]] - base)
    value: float = base + change
    return value


@inlined
def envelope_slope(face: Face, size: int, slopes: Floats, column: int) -> float:
    """Σ λ_k slope_k, kept between the members' slopes so that a box holds to the last digit."""
    mean, least, greatest = 0.0, np.inf, -np.inf
    for k in range(size):
        slope = slopes[face.members[k], column]
        mean += face.weights[k] * slope
        least = slope if slope < least else least
        greatest = slope if slope > greatest else greatest
    return least if mean < least else greatest if mean > greatest else mean


@inlined
def add_curvature(
    face: Face, size: int, inverse_roots: Floats, sign: float, hessians: Floats, row: int
) -> None:
    """√τ QQᵀ √τ: all of τ across the kinks that the query is on, and none along them."""
    for k in range(1, size):
        for a in range(hessians.shape[1]):
            across = sign * face.basis[k, a] / inverse_roots[a]
            for b in range(hessians.shape[1]):
                hessians[row, a, b] += across * (face.basis[k, b] / inverse_roots[b])
