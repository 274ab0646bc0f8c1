"""Extracting arrays from a JSON body gives what an ordinary parse does."""

import asyncio
import json
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shapefit.errors import ShapefitError
from shapefit_service.jobs.schemas import parse_job
from shapefit_service.parsing import json_arrays
from shapefit_service.parsing.json_arrays import JsonBody, extract_arrays
from shapefit_service.parsing.json_bodies import parse_json
from shapefit_service.settings import Limits
from tests.samples import bowl

NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**70), 2**70)
LAYOUTS = [{}, {"indent": 2}, {"separators": (",", ":")}, {"separators": (" , ", " : ")}]
FRAGMENTS = ["", *'[]{},:" -.e0', "true", "null", "NaN", "1e999", "[1]", "[]", '"x":[1],', '"1"']
UNUSUAL = r"""
    [1,[2]] [1,2,] [1,-null] [[1],2] [[1],[2,3]] [[1],[[2]]] [[1],{}] [[]] [1],[2]
    [1],"x":[2] [1],"\u0078":[2] 0,"shape":{"x":[1]}
""".split()  # noqa: SIM905
QUICK = settings(max_examples=150, deadline=None, derandomize=True)


@st.composite
def bodies(draw):
    width = draw(st.integers(1, 3))
    row = st.lists(NUMBERS, min_size=width, max_size=width)
    fields = {
        "x": draw(st.lists(row, min_size=1, max_size=30) | row),
        "y": draw(st.lists(NUMBERS, min_size=1, max_size=30)),
        "name": draw(st.sampled_from(["n", '"x": [1]', "]"])),
        "shape": {"increasing": [0]},
    }
    shuffled = dict(draw(st.permutations(list(fields.items()))))
    return json.dumps(shuffled, **draw(st.sampled_from(LAYOUTS))).encode()


@pytest.fixture(scope="module")
def short_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_arrays, "BLOCK_BYTES", 128)
        yield


def reading(body):
    try:
        parsed = parse_job(body, Limits())
    except ShapefitError:
        return None
    if not all(np.isfinite(array).all() for array in parsed.data.values()):
        return None  # as `pose` would say
    return parsed.spec, parsed.name, {name: array.tolist() for name, array in parsed.data.items()}


@QUICK
@given(bodies())
def test_extracted_numbers_are_those_that_pythons_parser_reads(short_blocks, text):
    arrays = extract_arrays(text).arrays
    for name in "xy":
        assert arrays[name].tolist() == np.array(json.loads(text)[name], float).tolist()


@QUICK
@given(bodies(), st.data())
def test_extracting_arrays_never_changes_how_a_damaged_body_is_read(short_blocks, text, data):
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 4))
    text = text[:start] + data.draw(st.sampled_from(FRAGMENTS)).encode() + text[end:]
    assert reading(extract_arrays(text)) == reading(JsonBody(text, {}))


@pytest.mark.parametrize("word", ["null", "true", "false", "NaN", "-Infinity"])
def test_a_word_among_numbers_is_not_read_as_one(word):
    assert np.isfinite(extract_arrays(f'{{"x":[1,{word}]}}'.encode()).arrays["x"]).tolist() == [
        True,
        False,
    ]


@pytest.mark.parametrize("x", UNUSUAL)
def test_what_is_unusual_is_left_in_place(x):
    text = f'{{"x":{x}}}'.encode()
    assert extract_arrays(text) == (text, {})


def identify(_body, _limits):
    return os.getpid()


def test_only_a_large_and_unusual_body_is_parsed_in_another_process():
    def reader_of(body):
        return asyncio.run(parse_json(json.dumps(body).encode(), identify, Limits()))

    large = bowl(10_000, 2)
    assert reader_of(bowl(5, 2)) == reader_of(large) == os.getpid()
    assert reader_of(large | {"x": [*large["x"], "text"]}) != os.getpid()
