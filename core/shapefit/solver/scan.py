"""The pass over all n² pairs, which finds where planes overshoot points.

A leaf's planes go down the tree together, and each drops out under a floor that it clears. Those
that reach a leaf meet its points in float32, lifted by their rounding error so that no breach is
missed. Only what passes that sieve is measured in float64, so the results are exact.
"""

from typing import NamedTuple

import numpy as np

from shapefit import simd
from shapefit.arrays import Floats, Indices, Offsets, Singles
from shapefit.compiled import chunk_work, inlined, kernel
from shapefit.parallel import for_each_chunk
from shapefit.solver.chunks import chunk_count
from shapefit.solver.floors import Floors, lay_floors, single_error
from shapefit.solver.tree import AFTER, DEPTH, FIRST_LEAF, LEAF, Tree

# With more columns a box is mostly corners, and floors cost more than they save.
MOST_COLUMNS_FOR_FLOORS = 8
FAR_ABOVE = 1e30


class Scan(NamedTuple):
    """The maximum of the planes at point i is θ_i + overshoot[i], reached by plane highest[i]."""

    worst_points: Indices
    highest: Indices
    overshoot: Floats
    squared_breaches: float


class _Task(NamedTuple):
    tree: Tree
    floors: Floors
    theta: Floats
    single_theta: Singles
    intercepts: Floats
    slopes: Floats
    largest_theta: float
    margin: float


class _Findings(NamedTuple):
    """All but `worst_points` have a row for each chunk. Plane numbers ride in floats."""

    worst_points: Indices
    lowest_g: Floats
    lowest_plane: Floats
    squares: Floats


class _Packet(NamedTuple):
    """A leaf's planes, negated, and for each the worst g and its leaf in every lane."""

    intercepts: Singles
    slopes: Singles
    worst_g: Floats
    worst_leaf: Floats
    alive: Offsets


def scan(
    tree: Tree, x: Floats, theta: Floats, slopes: Floats, per_plane: int, margin: float = 0.0
) -> Scan:
    """`worst_points` lists up to `per_plane` points that each plane overshoots most, then −1."""
    n, d = len(x), len(tree.reach)
    chunks, whole = chunk_count(n, d), len(tree.tiles) * LEAF
    tiled = np.full(whole, theta[-1])
    tiled[:n] = theta
    floors = lay_floors(tree, tiled) if d <= MOST_COLUMNS_FOR_FLOORS else _no_floors()
    tiled[n:] = FAR_ABOVE
    intercepts = theta - np.einsum("ij,ij->i", x, slopes)
    largest = float(np.abs(theta).max())
    task = _Task(tree, floors, tiled, tiled.astype(np.float32), intercepts, slopes, largest, margin)
    lowest_plane = np.tile(np.arange(whole, dtype=float), (chunks, 1))
    worst_points = np.full((n, per_plane), -1, np.int32)
    found = _Findings(worst_points, np.zeros((chunks, whole)), lowest_plane, np.zeros(chunks))
    _scan_chunks(task, found)
    best = found.lowest_g[:, :n].argmin(axis=0), np.arange(n)
    highest = lowest_plane[best].astype(np.int32)
    return Scan(worst_points, highest, -found.lowest_g[best], float(found.squares.sum()))


def _no_floors() -> Floors:
    return Floors(np.empty(0, np.float32), np.empty((0, 0), np.float32))


@kernel
def _scan_chunks(task: _Task, found: _Findings) -> None:
    for_each_chunk(_scan_chunk, len(found.squares), (task, found))


@chunk_work
def _scan_chunk(chunk: int, task: _Task, found: _Findings) -> None:
    packet = _Packet(
        np.zeros(LEAF, np.float32),
        np.zeros((len(task.tree.reach), LEAF), np.float32),
        np.zeros((LEAF, LEAF)),
        np.zeros((LEAF, LEAF)),
        np.zeros(64, np.int64),
    )
    _scan_packets(task, found, chunk, packet)


@inlined
def _scan_packets(task: _Task, found: _Findings, chunk: int, packet: _Packet) -> None:
    nodes, squares = task.tree.nodes, 0.0
    for first in range(chunk * LEAF, len(task.intercepts), len(found.squares) * LEAF):
        count = min(LEAF, len(task.intercepts) - first)
        _fill_packet(packet, task, first, count)
        node, packet.alive[0] = 0, (1 << count) - 1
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
            _list_worst_points(packet, lane, first + lane, found.worst_points, task.margin)
    found.squares[chunk] = squares


@inlined
def _fill_packet(packet: _Packet, task: _Task, first: int, count: int) -> None:
    d = len(task.tree.reach)
    for lane in range(count):
        j = first + lane
        size = task.largest_theta + abs(task.intercepts[j])
        for a in range(d):
            packet.slopes[a, lane] = -task.slopes[j, a]
            size += 2 * abs(task.slopes[j, a]) * task.tree.reach[a]
        packet.intercepts[lane] = -(task.intercepts[j] + task.margin + single_error(d) * size)
        simd.store(packet.worst_g, lane * LEAF, simd.splat(task.margin, LEAF))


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
    """The planes that may overshoot a point of the leaf. Three at a time fill the registers."""
    d, suspects = len(task.tree.reach), 0
    while alive:
        p, alive = _pop(alive, 0)
        q, alive = _pop(alive, p)
        r, alive = _pop(alive, q)
        theta = simd.load(task.single_theta, leaf * LEAF, LEAF)
        g_p = theta + simd.spread(packet.intercepts, p, LEAF)
        g_q = theta + simd.spread(packet.intercepts, q, LEAF)
        g_r = theta + simd.spread(packet.intercepts, r, LEAF)
        for a in range(d):
            x = simd.load(task.tree.single_tiles, (leaf * d + a) * LEAF, LEAF)
            g_p = simd.fma(x, simd.spread(packet.slopes, a * LEAF + p, LEAF), g_p)
            g_q = simd.fma(x, simd.spread(packet.slopes, a * LEAF + q, LEAF), g_q)
            g_r = simd.fma(x, simd.spread(packet.slopes, a * LEAF + r, LEAF), g_r)
        suspects |= simd.any_negative(g_p) << p | simd.any_negative(g_q) << q
        suspects |= simd.any_negative(g_r) << r
    return suspects


@inlined
def _pop(bits: int, otherwise: int) -> tuple[int, int]:
    return simd.lowest_bit(bits) if bits else otherwise, bits & (bits - 1)


@inlined
def _measure(
    packet: _Packet, task: _Task, leaf: int, first: int, planes: int, found: _Findings, chunk: int
) -> float:
    """Record g for these planes at the leaf's points, and return its squared negative part."""
    d, squares = len(task.tree.reach), simd.splat(0.0, 16)
    while planes:
        lane, planes = _pop(planes, 0)
        j = first + lane
        for part in range(0, LEAF, 16):
            at = leaf * LEAF + part
            g = simd.load(task.theta, at, 16) - simd.spread(task.intercepts, j, 16)
            for a in range(d):
                x = simd.load(task.tree.tiles, (leaf * d + a) * LEAF + part, 16)
                g = simd.fma(x, simd.splat(-task.slopes[j, a], 16), g)
            breach = simd.minimum(g, simd.splat(0.0, 16))
            squares = simd.fma(breach, breach, squares)
            _keep_lower(packet.worst_g, packet.worst_leaf, lane * LEAF + part, g, leaf)
            _keep_lower(found.lowest_g, found.lowest_plane, chunk * len(task.theta) + at, g, j)
    return float(simd.total(squares))


@inlined
def _keep_lower(values: Floats, labels: Floats, at: int, new: simd.Vector, label: int) -> None:
    old = simd.load(values, at, 16)
    labelled = simd.where(new < old, simd.splat(float(label), 16), simd.load(labels, at, 16))
    simd.store(labels, at, labelled)
    simd.store(values, at, simd.minimum(new, old))


@inlined
def _list_worst_points(
    packet: _Packet, lane: int, j: int, worst_points: Indices, margin: float
) -> None:
    """The lanes are strided groups of the points; the worst lanes give one point each."""
    g = simd.load(packet.worst_g, lane * LEAF, LEAF)
    for k in range(worst_points.shape[1]):
        worst = simd.least(g)
        if not worst < margin:
            break
        is_better = simd.splat(worst, LEAF) < g
        group = simd.lowest_bit(~simd.bits(is_better))
        worst_points[j, k] = int(packet.worst_leaf[lane, group]) * LEAF + group
        g = simd.where(is_better, g, simd.splat(margin, LEAF))
