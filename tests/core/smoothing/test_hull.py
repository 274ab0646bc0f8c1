"""Distances from the convex hull, beside closed forms and SciPy's non-negative least squares."""

import numpy as np
import pytest
from scipy.optimize import nnls

import shapefit
from shapefit.smoothing.hull import Hull


def distance_by_nnls(rows, point):
    root = np.linalg.cholesky(np.atleast_2d(np.cov(rows.T, bias=True)))
    offsets = np.linalg.solve(root, (rows - point).T)
    mix = nnls(np.vstack([offsets, np.ones(len(rows))]), np.eye(len(point) + 1)[-1])[0]
    return np.linalg.norm(offsets @ mix / mix.sum())


@pytest.mark.parametrize("width", [1, 2, 4, 5, 10])
def test_distances_are_mahalanobis_distances_from_the_hull(width):
    random = np.random.default_rng(width)
    mixing = random.normal(size=(width, width)) * 10.0 ** random.integers(-4, 5, width)
    rows, points = (
        random.normal(size=(120, width)) @ mixing,
        random.normal(0, 2, (40, width)) @ mixing,
    )
    expected = [distance_by_nnls(rows, point) for point in points]
    assert max(expected) > 0.5
    np.testing.assert_allclose(Hull(rows).distances(points), expected, atol=1e-6)
    assert not Hull(rows).distances(np.r_[rows, (rows + rows[::-1]) / 2]).any()


def test_a_point_within_each_range_is_far_from_correlated_rows():
    random = np.random.default_rng(0)
    x = random.uniform(0, 1, (200, 1)) + random.normal(0, 0.01, (200, 2))
    result, points = shapefit.fit(x, x.sum(axis=1)), [[0.5, 0.5], [0.2, 0.8]]
    assert not result.evaluate(points).outside.any()
    inside, across = result.hull_distance(points)
    assert (inside, across > 30) == (0, True)


@pytest.mark.parametrize(
    "rows", [[[1, 2]], [[1, 2], [3, 2]], [[1, 2], [2, 3], [4, 5]], [[0, 0], [0, 0]]], ids=str
)
def test_a_flat_hull_holds_its_rows_and_nothing_off_it(rows):
    rows = np.array(rows, float)
    distances = Hull(rows).distances(np.vstack([rows.mean(axis=0), rows[0] + [0, 1]]))
    assert distances[0] == 0
    assert 1000 < distances[1] < np.inf


def test_rows_of_zero_weight_are_not_in_the_hull():
    result = shapefit.fit([-1, 1, 9], [1, 1, 0], weights=[1, 1, 0])
    assert result.hull_distance([0.5, 9]) == pytest.approx([0, 8])
