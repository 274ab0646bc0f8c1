"""Exported models: the released format is read, and a damaged file is refused."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors import numpy as safetensors

from shapefit.errors import InvalidInputError
from shapefit.smoothing.evaluator import Evaluator
from shapefit.smoothing.spec import Smoothing
from shapefit_service.parsing.exported_files import read_model_file
from shapefit_service.settings import Limits
from shapefit_store.files import FullResult
from shapefit_store.model_files import MODEL_FILE
from tests.samples import assert_is_sample_of_format_2

# max(−x₀ + 2x₁, 3x₀ − 1), as the first release wrote it.
SAMPLE = (Path(__file__).parent / "model_format_1.safetensors").read_bytes()
SMOOTH_SAMPLE = (Path(__file__).parent / "model_format_2.safetensors").read_bytes()


def read(file):
    return read_model_file(file, Limits())


def with_header(change):
    arrays = safetensors.load(SAMPLE)
    header = json.loads(arrays["header"].tobytes())
    change(header)
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    return safetensors.save(arrays | {"header": text})


def with_arrays(sample=SAMPLE, **arrays):
    """The sample with other arrays, and a checksum that fits."""
    model = read(sample)
    return MODEL_FILE.write(FullResult(model.summary, model.arrays | arrays))


def test_a_file_of_format_1_is_still_read(models):
    model = models.model(models.add(read(SAMPLE), name=None).id)
    found = Evaluator(model).evaluate(np.array([[0.0, 1.0], [2.0, 0.0]]), Smoothing(method="none"))
    assert (found.values.tolist(), found.gradients.tolist()) == ([2, 5], [[-1, 2], [3, 0]])


def test_a_file_of_format_2_is_read(models):
    assert_is_sample_of_format_2(models, models.add(read(SMOOTH_SAMPLE), name=None).id)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"smooth_terms": [[2, 1, 1, 0], [2, 3, 0, 0]]}, "partition"),
        ({"smooth_terms": [[2, -1, 1, 0], [1, 3, 0, 0]]}, "not convex"),
        ({"smooth_coefficients": np.ones((4, 2))}, "shape"),
        ({"smooth_weight_draws": np.ones((2, 3))}, "shape"),
        ({"smooth_scales": [0]}, "not positive"),
        ({"smooth_gradient_bounds": [[1], [0]]}, "cross"),
        ({"ignored_rows": [4]}, "ignored_rows"),
    ],
)
def test_a_smooth_fit_that_cannot_be_evaluated_is_refused(arrays, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(with_arrays(SMOOTH_SAMPLE, **arrays))


def test_low_limits_on_requests_do_not_refuse_a_summarys_own_lists():
    model = read(SAMPLE)
    summary = model.summary.model_copy(update={"warnings": ["a warning"] * 16})
    file = MODEL_FILE.write(FullResult(summary, model.arrays))
    assert read_model_file(file, Limits(columns=2, nesting=2)).summary == summary


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (b"", "not an exported model"),
        (pickle.dumps({"slopes": 1}), "not an exported model"),
        (safetensors.save({"slopes": np.ones(2)}), "not an exported model"),
        (with_header(lambda header: header.update(format=3)), "upgrade"),
        (with_header(lambda header: header.update(sha256="0")), "checksum"),
        (with_header(lambda header: header.pop("summary")), "bad summary"),
        (with_header(lambda header: header["summary"].update(planes=3)), r"shape \(3,\)"),
        (with_header(lambda header: header["summary"].update(columns=["a", "a"])), "same name"),
        (with_header(lambda header: header["summary"]["report"].update(gap="NaN")), "report.gap"),
        (with_header(lambda header: header["summary"].update(warnings=[0] * 5000)), "limit"),
        (with_arrays(slopes=np.ones((2, 3))), "shape"),
        (with_arrays(heights=np.array([0, np.nan])), "not finite"),
        (with_arrays(slopes=np.full((2, 2), 1e300)), "beyond"),
        (with_arrays(default_tau=np.zeros(2)), "default_tau"),
        (
            safetensors.save(safetensors.load(SAMPLE) | {"level": np.float32([0])[0, ...]}),
            "doubles",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(file, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(file)


@settings(max_examples=500, deadline=None, derandomize=True)
@given(st.integers(0, len(SAMPLE) - 1), st.integers(0, 255))
def test_no_damaged_byte_changes_a_number_unnoticed(place, byte):
    try:
        model = read(SAMPLE[:place] + bytes([byte]) + SAMPLE[place + 1 :])
    except InvalidInputError:
        return
    np.testing.assert_equal(model.arrays, read(SAMPLE).arrays)
    assert model.summary.shape == read(SAMPLE).summary.shape
