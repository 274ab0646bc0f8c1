"""The vector instructions, against NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from shapefit.kernels import simd

KINDS = [(np.float64, 4), (np.float32, 16)]


@pytest.mark.parametrize(("dtype", "lanes"), KINDS)
def test_lane_by_lane_arithmetic(dtype, lanes):
    @numba.njit
    def compute(data, out):
        a, b = simd.load(data, 1, lanes), simd.load(data, 1 + lanes, lanes)
        simd.store(out, 0, a + b)
        simd.store(out, lanes, a - b)
        simd.store(out, 2 * lanes, a * b)
        simd.store(out, 3 * lanes, simd.fma(a, b, simd.splat(data[0], lanes)))
        simd.store(out, 4 * lanes, simd.absolute(a))
        simd.store(out, 5 * lanes, simd.minimum(a, b))
        simd.store(out, 6 * lanes, simd.where(a < b, b, a))

    data = np.random.default_rng(1).normal(size=1 + 2 * lanes).astype(dtype)
    (a, b), out = data[1:].reshape(2, lanes), np.zeros((8, lanes), dtype)
    compute(data, out)
    expected = [a + b, a - b, a * b, a * b + data[0], abs(a), np.fmin(a, b), np.fmax(a, b), 0 * a]
    assert_allclose(out, expected, rtol=0, atol=8 * np.finfo(dtype).eps)


@pytest.mark.parametrize(("dtype", "lanes"), KINDS)
def test_reductions_and_masks(dtype, lanes):
    @numba.njit
    def reduce(data):
        a = simd.load(data, 0, lanes)
        negative = simd.bitmask(a < a - a)
        first = simd.trailing_zeros(negative)
        return simd.reduce_add(a), simd.reduce_min(a), simd.any_negative(a), negative, first

    data = np.arange(1, 1 + lanes, dtype=dtype)
    assert reduce(data) == (data.sum(), 1, False, 0, 64)
    for lane in reversed(range(lanes)):
        data[lane] = lane - 100
        assert reduce(data) == (data.sum(), data.min(), True, 2**lanes - 2**lane, lane)


def test_indexed_loads_and_stores():
    @numba.njit
    def move(data, indices, out, sums):
        gathered = simd.gather(data, indices, 1, 4)
        simd.store(out, 0, gathered)
        simd.store(out, 4, simd.load_splat(data, 2, 4))
        simd.scatter_add(sums, indices, 1, gathered)

    data, indices = np.arange(10.0, 16), np.array([0, 5, 2, 5, 1], np.int32)
    out, sums = np.zeros((2, 4)), np.ones(6)
    move(data, indices, out, sums)
    assert_array_equal(out, [data[indices[1:]], np.full(4, data[2])])
    assert_array_equal(sums, 1 + np.bincount(indices[1:], data[indices[1:]]))
