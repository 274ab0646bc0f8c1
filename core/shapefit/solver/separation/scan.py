"""The pass over all n² pairs, which finds where planes overshoot points.

A leaf's planes go down the tree together, and each drops out under a floor that it clears. Those
that reach a leaf meet its points in float32, lifted by their rounding error so that no breach is
missed. Only what passes that sieve is measured in float64, so the results are exact.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Flags, Floats, Indices, Offsets, Singles, row_dots
from shapefit.kernels import simd
from shapefit.kernels.compiling import chunk_work, inlined, kernel
from shapefit.kernels.threads import for_each_chunk
from shapefit.monitor import AbandonedError, Monitor
from shapefit.solver.chunks import chunk_count
from shapefit.solver.separation.node_bounds import Floors, lay_floors, single_error
from shapefit.solver.separation.tree import AFTER, DEPTH, FIRST_LEAF, LEAF, Tree

# The fit can be stopped between slices of the planes.
PRODUCTS_A_SLICE = 5 * 10**9
FAR_ABOVE = 1e30
LABEL = (1 << simd.LABEL_BITS) - 1


class Scan(NamedTuple):
    """The maximum of the planes at point i is θ_i + overshoot[i], on the plane highest[i].

    Plane j overshoots by at most breach[j]; worst_points[j] lists where it does most, then −1.
    """

    highest: Indices
    overshoot: Floats
    breach: Floats
    worst_points: Indices
    squared_breaches: float


class _Task(NamedTuple):
    tree: Tree
    floors: Floors
    theta: Floats
    single_theta: Singles
    intercepts: Floats
    slopes: Floats
    largest_theta: float
    wanted: Offsets


class _Findings(NamedTuple):
    """`lowest_g` and `squares` have a row for each chunk. Each g is labelled with its plane."""

    worst_points: Indices
    lowest_g: Floats
    squares: Floats
    breach: Floats


class _Packet(NamedTuple):
    """A leaf's planes, negated, and for each the worst g in every lane, labelled with its leaf."""

    intercepts: Singles
    slopes: Singles
    worst_g: Floats
    alive: Offsets


def scan(
    tree: Tree,
    theta: Floats,
    slopes: Floats,
    monitor: Monitor,
    per_plane: int = 0,
    wanted: Flags | None = None,
) -> Scan:
    """With `wanted`, the other planes are passed over."""
    x, n, d = tree.x, len(theta), len(tree.reach)
    chunks = chunk_count(n, d)
    if not np.abs(slopes).max() + np.abs(theta).max() < FAR_ABOVE / 1e6:
        raise AbandonedError  # The iterate has run away, and float32 would overflow.
    with monitor.phase("scan"):
        task = _new_task(tree, theta, slopes, np.ones(n, bool) if wanted is None else wanted)
    worst_points = np.full((n, per_plane), -1, np.int32)
    lowest_g = np.zeros((chunks, len(task.theta)))
    found = _Findings(worst_points, lowest_g, np.zeros(chunks), np.zeros(n))
    stride = chunks * LEAF * (1 + PRODUCTS_A_SLICE // (chunks * LEAF * n * d))
    for first in range(0, n, stride):
        with monitor.phase("scan"):
            _scan_slice(task, found, (first, min(first + stride, n)))
    lowest_g = lowest_g.min(axis=0)[:n]
    highest = np.where(lowest_g < 0, lowest_g.view(np.int64) & LABEL, np.arange(n)).astype(np.int32)
    overshoot = theta[highest] - theta + row_dots(x - x[highest], slopes[highest])
    return Scan(highest, overshoot, found.breach, worst_points, float(found.squares.sum()))


def _new_task(tree: Tree, theta: Floats, slopes: Floats, wanted: Flags) -> _Task:
    filled = np.full(len(tree.tiles) * LEAF, theta[-1])
    filled[: len(theta)] = theta
    # Floors pay only once the tree has split most columns.
    has_floors = 4 * len(tree.tiles) >= 2 ** len(tree.reach)
    floors = lay_floors(tree, filled) if has_floors else _no_floors()
    filled[len(theta) :] = FAR_ABOVE
    intercepts, largest = theta - row_dots(tree.x, slopes), float(np.abs(theta).max())
    bits = np.zeros(len(filled), np.int64)
    bits[: len(theta)] = wanted
    bits = bits.reshape(-1, LEAF) @ (1 << np.arange(LEAF))
    return _Task(tree, floors, filled, filled.astype(np.float32), intercepts, slopes, largest, bits)


def _no_floors() -> Floors:
    return Floors(np.empty(0, np.float32), np.empty((0, 0), np.float32))


@kernel
def _scan_slice(task: _Task, found: _Findings, planes: tuple[int, int]) -> None:
    for_each_chunk(_scan_chunk, len(found.squares), (task, found, planes))


@chunk_work
def _scan_chunk(chunk: int, task: _Task, found: _Findings, planes: tuple[int, int]) -> None:
    packet = _Packet(
        np.zeros(LEAF, np.float32),
        np.zeros((len(task.tree.reach), LEAF), np.float32),
        np.zeros((LEAF, LEAF)),
        np.zeros(64, np.int64),
    )
    _scan_packets(task, found, planes, chunk, packet)


@inlined
def _scan_packets(
    task: _Task, found: _Findings, planes: tuple[int, int], chunk: int, packet: _Packet
) -> None:
    nodes, squares = task.tree.nodes, 0.0
    for first in range(planes[0] + chunk * LEAF, planes[1], len(found.squares) * LEAF):
        if not task.wanted[first // LEAF]:
            continue
        count = min(LEAF, planes[1] - first)
        _fill_packet(packet, task, first, count)
        node, packet.alive[0] = 0, task.wanted[first // LEAF]
        while node < len(nodes):
            alive = packet.alive[nodes[node, DEPTH]]
            if len(task.floors.heights):
                alive &= _above_floor(packet, task, node)
            packet.alive[nodes[node, DEPTH] + 1] = alive
            if alive and nodes[node, AFTER] == node + 1:
                leaf = nodes[node, FIRST_LEAF]
                suspects = _sieve(packet, task, leaf, alive)
                squares += _measure(packet, task, leaf, first, suspects, found, chunk)
            node = node + 1 if alive else nodes[node, AFTER]
        for lane in range(count):
            _list_worst_points(packet, lane, first + lane, found)
    found.squares[chunk] += squares


@inlined
def _fill_packet(packet: _Packet, task: _Task, first: int, count: int) -> None:
    d = len(task.tree.reach)
    for lane in range(count):
        j = first + lane
        size = task.largest_theta + abs(task.intercepts[j])
        for a in range(d):
            packet.slopes[a, lane] = -task.slopes[j, a]
            size += 2 * abs(task.slopes[j, a]) * task.tree.reach[a]
        packet.intercepts[lane] = -(task.intercepts[j] + single_error(d) * size)
        simd.store(packet.worst_g, lane * LEAF, simd.splat(0.0, LEAF))


@inlined
def _above_floor(packet: _Packet, task: _Task, node: int) -> int:
    """The planes that rise above the node's floor somewhere in its box, as bits."""
    tree, floors = task.tree, task.floors
    clearance = simd.load(packet.intercepts, 0, LEAF) + simd.splat(floors.heights[node], LEAF)
    for a in range(len(tree.reach)):
        slopes = simd.load(packet.slopes, a * LEAF, LEAF)
        tilt = simd.absolute(slopes + simd.splat(floors.slopes[node, a], LEAF))
        clearance = simd.fma(slopes, simd.splat(tree.centres[node, a], LEAF), clearance)
        clearance = simd.fma(tilt, simd.splat(-tree.half_widths[node, a], LEAF), clearance)
    return int(simd.bits(clearance < simd.splat(np.float32(0), LEAF)))


@inlined
def _sieve(packet: _Packet, task: _Task, leaf: int, alive: int) -> int:
    """The planes that may overshoot a point of the leaf. Two at a time fill the registers."""
    d, suspects = len(task.tree.reach), 0
    while alive:
        p, alive = _pop(alive, 0)
        q, alive = _pop(alive, p)
        theta = simd.load(task.single_theta, leaf * LEAF, LEAF)
        g_p = theta + simd.spread(packet.intercepts, p, LEAF)
        g_q = theta + simd.spread(packet.intercepts, q, LEAF)
        for a in range(d):
            x = simd.load(task.tree.single_tiles, (leaf * d + a) * LEAF, LEAF)
            g_p = simd.fma(x, simd.spread(packet.slopes, a * LEAF + p, LEAF), g_p)
            g_q = simd.fma(x, simd.spread(packet.slopes, a * LEAF + q, LEAF), g_q)
        suspects |= simd.any_negative(g_p) << p | simd.any_negative(g_q) << q
    return suspects


@inlined
def _pop(bits: int, otherwise: int) -> tuple[int, int]:
    return simd.lowest_bit(bits) if bits else otherwise, bits & (bits - 1)


@inlined
def _measure(
    packet: _Packet, task: _Task, leaf: int, first: int, planes: int, found: _Findings, chunk: int
) -> float:
    """Record g for these planes at the leaf's points, and return its squared negative part."""
    d, squares, at = len(task.tree.reach), 0.0, leaf * LEAF
    while planes:
        lane, planes = _pop(planes, 0)
        j = first + lane
        g = simd.load(task.theta, at, LEAF) - simd.spread(task.intercepts, j, LEAF)
        for a in range(d):
            x = simd.load(task.tree.tiles, (leaf * d + a) * LEAF, LEAF)
            g = simd.fma(x, simd.splat(-task.slopes[j, a], LEAF), g)
        _keep_lower(packet.worst_g, lane * LEAF, simd.labelled(g, leaf))
        _keep_lower(found.lowest_g, chunk * len(task.theta) + at, simd.labelled(g, j))
        breach = simd.minimum(g, simd.splat(0.0, LEAF))
        squares += simd.total(breach * breach)
    return squares


@inlined
def _keep_lower(values: Floats, at: int, new: simd.Vector) -> None:
    simd.store(values, at, simd.minimum(new, simd.load(values, at, LEAF)))


@inlined
def _list_worst_points(packet: _Packet, lane: int, j: int, found: _Findings) -> None:
    """The lanes are strided groups of the points; the worst lanes give one point each."""
    g = simd.load(packet.worst_g, lane * LEAF, LEAF)
    found.breach[j] = -simd.least(g)
    for k in range(found.worst_points.shape[1]):
        worst = simd.least(g)
        if not worst < 0:
            break
        is_better = simd.splat(worst, LEAF) < g
        leaf = np.float64(worst).view(np.int64) & LABEL
        found.worst_points[j, k] = leaf * LEAF + simd.lowest_bit(~simd.bits(is_better))
        g = simd.where(is_better, g, simd.splat(0.0, LEAF))
