"""Arithmetic on the rows of matrices whose width is padded with zeros to whole vectors."""

from typing import cast

import numpy as np

from shapefit.arrays import Floats
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined
from shapefit.kernels.simd import LANES


def non_literal(index: int) -> int:
    """A constant that numba types as any integer, since it compiles callees anew for a literal."""
    return cast(int, np.intp(index))


@inlined
def dot(a: Floats, i: int, b: Floats, k: int) -> float:
    """The inner product a[i]·b[k]."""
    width = a.shape[1]
    sums = simd.splat(0.0, LANES)
    for at in range(0, width, LANES):
        left, right = simd.load(a, i * width + at, LANES), simd.load(b, k * width + at, LANES)
        sums = simd.fma(left, right, sums)
    product: float = simd.reduce_add(sums)
    return product


@inlined
def add_multiple(a: Floats, i: int, factor: float, b: Floats, k: int) -> None:
    """Add factor × b[k] to a[i]."""
    width = a.shape[1]
    factors = simd.splat(factor, LANES)
    for at in range(0, width, LANES):
        old, added = simd.load(a, i * width + at, LANES), simd.load(b, k * width + at, LANES)
        simd.store(a, i * width + at, simd.fma(factors, added, old))


@inlined
def scale(a: Floats, i: int, factor: float) -> None:
    """Multiply a[i] by the factor."""
    width = a.shape[1]
    factors = simd.splat(factor, LANES)
    for at in range(i * width, (i + 1) * width, LANES):
        simd.store(a, at, factors * simd.load(a, at, LANES))


@inlined
def rotate(a: Floats, i: int, cosine: float, sine: float) -> None:
    """Apply a Givens rotation to rows i and i + 1."""
    width = a.shape[1]
    cosines, sines = simd.splat(cosine, LANES), simd.splat(sine, LANES)
    for at in range(i * width, (i + 1) * width, LANES):
        upper, lower = simd.load(a, at, LANES), simd.load(a, at + width, LANES)
        simd.store(a, at, cosines * upper + sines * lower)
        simd.store(a, at + width, cosines * lower - sines * upper)
