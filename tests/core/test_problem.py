"""What `pose` accepts, and where it says the fault is in what it refuses."""

import numpy as np
import pytest

from shapefit.errors import InvalidInputError
from shapefit.problem import pose
from shapefit.spec import FitSpec

X, Y = [[0, 1], [1, 0], [2, 2]], [1, 0, 4]


def refusal(x=X, y=Y, weights=None, columns=None, **shape):
    with pytest.raises(InvalidInputError) as caught:
        pose(x, y, weights, FitSpec(columns=columns, shape=shape))
    return caught.value.faults


@pytest.mark.parametrize(
    ("change", "pointer", "cause"),
    [
        ({"x": [], "y": []}, "/x", "at least one row"),
        ({"x": [[], [], []]}, "/x", "at least one number"),
        ({"x": np.zeros((3, 2, 2))}, "/x", "at least one row"),
        ({"y": [1, 0]}, "/y", "3 rows"),
        ({"y": [[1], [0], [4]]}, "/y", "flat"),
        ({"weights": [1, 1]}, "/weights", "3 rows"),
        ({"x": [[0, 1], [1, 0], [2, np.nan]]}, "/x/2/1", "finite"),
        ({"x": [0, np.inf, 2]}, "/x/1", "finite"),
        ({"y": [1, -np.inf, 4]}, "/y/1", "finite"),
        ({"y": [1e200, 0, 4]}, "/y/0", "larger unit"),
        ({"weights": [1, 1, np.nan]}, "/weights/2", "finite"),
        ({"weights": [1, -1, 1]}, "/weights/1", "negative"),
        ({"weights": [0, 0, 0]}, "/weights", "positive"),
        ({"x": [0, 1e-200, 2e-200]}, "/x", "smaller unit"),
        ({"y": [0, 1e-200, 0]}, "/y", "smaller unit"),
        ({"columns": ["a"]}, "/columns", "2 columns"),
        ({"columns": ["a", "a"]}, "/columns/1", "repeats"),
        ({"increasing": [0, 2]}, "/shape/increasing/1", "0 to 1"),
        ({"increasing": [-1]}, "/shape/increasing/0", "0 to 1"),
        ({"decreasing": ["price"]}, "/shape/decreasing/0", "name"),
        ({"gradient_lower": [0]}, "/shape/gradient_lower", "2 columns"),
        ({"gradient_upper": []}, "/shape/gradient_upper", "2 columns"),
        ({"lipschitz": {"bound": [1, 1]}}, "/shape/lipschitz/bound", "3 rows"),
        ({"gradient_lower": [0, 2], "gradient_upper": [0, 1]}, "/shape", "column 1"),
        ({"increasing": [0], "gradient_upper": [-1, None]}, "/shape", "column 0"),
    ],
)
def test_a_fault_is_given_with_its_place_and_cause(change, pointer, cause):
    [fault] = refusal(**change)
    assert fault.pointer == pointer
    assert cause in fault.detail


@pytest.mark.parametrize(("norm", "least"), [("1", 4), ("2", 5), ("inf", 7)])
def test_a_ball_must_reach_the_box(norm, least):
    box = {"gradient_lower": [3, None], "gradient_upper": [None, -4]}
    [fault] = refusal(lipschitz={"norm": norm, "bound": least - 1e-9}, **box)
    assert fault.pointer == "/shape/lipschitz/bound"
    assert f"at least {least}" in fault.detail
    [fault] = refusal(lipschitz={"norm": norm, "bound": [least, least - 1, 9]}, **box)
    assert fault.pointer == "/shape/lipschitz/bound/1"


def test_only_the_first_ten_faults_are_given():
    faults = refusal(x=np.full(5000, np.nan), y=np.full(5000, np.nan))
    assert [fault.pointer for fault in faults] == [f"/x/{row}" for row in range(10)]


def test_a_flat_list_is_one_column_with_unit_weights():
    problem = pose([3, 1, 2], Y)
    assert problem.x.tolist() == [[3], [1], [2]]
    assert problem.weights.tolist() == [1, 1, 1]
    assert problem.columns == ["x0"]


def test_limits_by_name_and_by_index_combine():
    shape = {"increasing": ["b"], "decreasing": [0, 1], "gradient_lower": [-2, -2]}
    limits = pose(X, Y, spec=FitSpec(columns=["a", "b"], shape=shape)).limits
    assert (limits.lower.tolist(), limits.upper.tolist()) == ([-2, 0], [0, 0])
