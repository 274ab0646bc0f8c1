"""The planes that carry weight at one query, and the best weights on them.

| Symbol | Meaning                                                                        |
|--------|--------------------------------------------------------------------------------|
| p_k    | member k's value at the query                                                  |
| u_k    | its slope over √τ                                                              |
| λ, G   | the weights, which sum to 1, and Σ λ_k u_k                                     |
| Q, R   | the factors of the edges u_k − u_0, k ≥ 1, with Q orthonormal and R triangular |
| c      | R⁻ᵀ(p_k − p_0), which is QᵀG when all members tie at the proximal point        |

The aim is the greatest λ·p − ½‖G‖². Member 0 is kept among the flattest, so that a very steep
plane spoils no edge but its own, and its tiny weight is not found by subtraction from 1.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.kernels.compiling import inlined, routine
from shapefit.smoothing.rows import add_multiple, dot, rotate, scale, variable

# Each pass of Gram-Schmidt gains 16 digits. What still shrinks after these is zero.
PASSES = 5
# An edge whose own part would need a weight beyond 1/DEPENDENT is taken to have none.
DEPENDENT = 1e-60
# Member 0 gives way to a newcomer that is flatter by this factor.
MUCH_FLATTER = 8.0
# Up to this many edges are factored afresh after a member leaves, which keeps more digits.
FEW_EDGES = 6
# The row of `basis` that holds G.
G = variable(0)


class Planes(NamedTuple):
    """All the planes, as one query sees them. Slopes and 1/√τ are padded to whole vectors."""

    levels: Floats
    slopes: Floats
    inverse_roots: Floats
    norms: Floats


class Face(NamedTuple):
    """Room for d + 2 members. Index k of each array belongs to member k."""

    members: Offsets
    weights: Floats
    moves: Floats
    """The change of the weights that is being tried."""
    basis: Floats
    """Row 0 is G, and row k is column k of Q."""
    triangle: Floats
    """Row 0 is Qᵀu_0, and row k is column k of R."""
    ties: Floats
    """c."""


@routine
def admit(face: Face, size: int, planes: Planes, newcomer: int) -> int:
    """Add a plane, drop those that the best weights leave out, and give the new size.

    These are the minor cycles of Wolfe's nearest-point method, with a linear term.
    """
    face.members[size], face.weights[size] = newcomer, 0.0
    keeps_base = MUCH_FLATTER * planes.norms[newcomer] >= planes.norms[face.members[0]]
    factored = size if keeps_base else 0
    size += 1
    while True:
        factored = _factor(face, size, planes, factored)
        if factored < size:
            _aim_along_dependence(face, size, factored)
        elif _aim_at_optimum(face, size, planes):
            return size
        leaving = _move_until_blocked(face, size)
        size -= 1
        for k in range(leaving, size):
            face.members[k], face.weights[k] = face.members[k + 1], face.weights[k + 1]
        factored = _close_gap(face.basis, face.triangle, face.ties, leaving, factored)


@inlined
def _factor(face: Face, size: int, planes: Planes, start: int) -> int:
    """Extend Q, R and c from member `start`. Give the first dependent member, or the size."""
    if start == 0:
        _put_flattest_first(face, size, planes.norms)
        start = 1
    base = face.members[0]
    for k in range(start, size):
        plane = face.members[k]
        for a in range(len(planes.inverse_roots)):
            edge = planes.slopes[plane, a] - planes.slopes[base, a]
            face.basis[k, a] = edge * planes.inverse_roots[a]
        square = _orthogonalise(face.basis, face.triangle, k, k)
        face.ties[k] = planes.levels[plane] - planes.levels[base]
        for i in range(1, k):
            face.ties[k] -= face.triangle[k, i] * face.ties[i]
        if not square > DEPENDENT * abs(face.ties[k]):
            return k
        face.triangle[k, k] = np.sqrt(square)
        face.ties[k] /= face.triangle[k, k]
        scale(face.basis, k, 1 / face.triangle[k, k])
    return size


@inlined
def _put_flattest_first(face: Face, size: int, norms: Floats) -> None:
    members, weights = face.members, face.weights
    for k in range(1, size):
        if norms[members[k]] < norms[members[0]]:
            members[0], members[k] = members[k], members[0]
            weights[0], weights[k] = weights[k], weights[0]


@routine
def _orthogonalise(basis: Floats, triangle: Floats, row: int, end: int) -> float:
    """Take from basis[row] its parts along rows 1 to end − 1, and give its squared length."""
    for i in range(1, end):
        triangle[row, i] = 0.0
    square = dot(basis, row, basis, row)
    for _ in range(PASSES):
        for i in range(1, end):
            part = dot(basis, row, basis, i)
            triangle[row, i] += part
            add_multiple(basis, row, -part, basis, i)
        before, square = square, dot(basis, row, basis, row)
        if end == len(basis) - 1:  # The rows span all d columns.
            break
        if square >= before / 4:
            return square
    scale(basis, row, 0.0)
    return 0.0


@inlined
def _aim_at_optimum(face: Face, size: int, planes: Planes) -> bool:
    """Find the best weights of any sign. Take them if none is negative, or else aim at them.

    G = (I − QQᵀ)u_0 + Qc keeps its digits when τ is tiny, where Σ λ_k u_k would cancel.
    """
    for a in range(len(planes.inverse_roots)):
        face.basis[G, a] = planes.slopes[face.members[0], a] * planes.inverse_roots[a]
    _orthogonalise(face.basis, face.triangle, G, size)
    for k in range(1, size):
        add_multiple(face.basis, G, face.ties[k], face.basis, k)
        face.moves[k] = face.ties[k] - face.triangle[G, k]
    face.moves[0] = 1 - _back_substitute(face.triangle, face.moves, size)
    inside = True
    for k in range(size):
        inside &= face.moves[k] >= 0
    for k in range(size):
        if inside:
            face.weights[k] = face.moves[k]
        face.moves[k] -= face.weights[k]
    return inside


@inlined
def _aim_along_dependence(face: Face, size: int, dependent: int) -> None:
    """Trade a member for the mix of earlier ones that has its slope, whichever way is uphill."""
    uphill = 1.0 if face.ties[dependent] > 0 else -1.0
    for k in range(1, size):
        face.moves[k] = -uphill * face.triangle[dependent, k] if k < dependent else 0.0
    face.moves[dependent] = uphill
    face.moves[0] = -uphill - _back_substitute(face.triangle, face.moves, dependent)


@routine
def _back_substitute(triangle: Floats, vector: Floats, end: int) -> float:
    """Multiply vector[1:end] by R⁻¹ in place, and give its sum."""
    total = 0.0
    for k in range(end - 1, 0, -1):
        vector[k] /= triangle[k, k]
        total += vector[k]
        for i in range(1, k):
            vector[i] -= triangle[k, i] * vector[k]
    return total


@inlined
def _move_until_blocked(face: Face, size: int) -> int:
    """Follow the moves until a weight is zero, and give that member."""
    step, blocked = np.inf, size - 1
    for k in range(size):
        room = face.weights[k] / -face.moves[k] if face.moves[k] < 0 else np.inf
        if room < step:
            step, blocked = room, k
    if step < np.inf:
        for k in range(size):
            moved = face.weights[k] + step * face.moves[k]
            face.weights[k] = moved if moved > 0 else 0.0
    return blocked


@inlined
def _close_gap(basis: Floats, triangle: Floats, ties: Floats, left: int, factored: int) -> int:
    """Mend the factors by Givens rotations after a member left. Give how many still hold."""
    if left == 0 or factored - left <= FEW_EDGES:
        return left if left < factored else factored
    for k in range(left, factored - 1):
        for i in range(1, k + 2):
            triangle[k, i] = triangle[k + 1, i]
    for k in range(left, factored - 1):
        length = np.sqrt(triangle[k, k] ** 2 + triangle[k, k + 1] ** 2)
        cosine, sine = triangle[k, k] / length, triangle[k, k + 1] / length
        for j in range(k, factored - 1):
            upper, lower = triangle[j, k], triangle[j, k + 1]
            triangle[j, k] = cosine * upper + sine * lower
            triangle[j, k + 1] = cosine * lower - sine * upper
        upper, lower = ties[k], ties[k + 1]
        ties[k], ties[k + 1] = cosine * upper + sine * lower, cosine * lower - sine * upper
        rotate(basis, k, cosine, sine)
    return factored - 1
