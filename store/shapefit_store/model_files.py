"""A model as one file, to keep or to take to another service.

The file is a safetensors file: named arrays of doubles, with no code and no compression. One more
array, `header`, holds the bytes of the JSON {"kind", "format", "sha256", "summary"}.
A file may come from anyone, so reading it checks all that evaluation relies on.
"""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import orjson
from pydantic import ValidationError
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError
from shapefit.problem import LARGEST_VALUE
from shapefit_store.records import ModelSummary

KIND = "shapefit-model"
FORMAT = 1
# Each array's axes, and a size that no fit reaches but that keeps every plane's value finite.
ARRAYS: dict[str, tuple[tuple[str, ...], float]] = {
    "centre": (("columns",), 2 * LARGEST_VALUE),
    "level": ((), 1e280),
    "heights": (("planes",), 1e280),
    "slopes": (("planes", "columns"), 1e200),
    "default_tau": (("columns",), 1e300),
    "values": (("rows",), 1e280),
    "residuals": (("rows",), 1e280),
    "gradients": (("rows", "columns"), 1e200),
    "x": (("rows", "columns"), LARGEST_VALUE),
}


class WholeModel(NamedTuple):
    summary: ModelSummary
    arrays: Mapping[str, Floats]


def write_file(model: WholeModel) -> bytes:
    arrays = {name: np.asarray(model.arrays[name], "<f8", order="C") for name in ARRAYS}
    summary = model.summary.model_dump(mode="json")
    header = {
        "kind": KIND,
        "format": FORMAT,
        "sha256": _checksum(summary, arrays),
        "summary": summary,
    }
    return safetensors.save(arrays | {"header": np.frombuffer(orjson.dumps(header), np.uint8)})


def open_file(file: bytes) -> tuple[bytes, dict[str, Floats]]:
    """The header's text and the arrays, both still unchecked."""
    try:
        arrays = safetensors.load(file)
        return arrays.pop("header").tobytes(), arrays
    except (SafetensorError, KeyError, ValueError):
        _refuse("is not an exported model, or is cut short")


def checked_model(header: Any, arrays: Mapping[str, Floats]) -> WholeModel:
    """The model of a parsed header and its arrays, or InvalidInputError."""
    if not isinstance(header, dict) or header.get("kind") != KIND:
        _refuse("is not an exported model")
    if header.get("format") != FORMAT:
        _refuse(f"is not in format {FORMAT}, the one that this release reads; upgrade shapefit")
    summary = _summary(header.get("summary"))
    _check_arrays(summary, arrays)
    if header.get("sha256") != _checksum(header["summary"], arrays):
        _refuse("is damaged: its contents do not match their checksum")
    return WholeModel(summary, arrays)


def _summary(fields: Any) -> ModelSummary:
    try:
        return ModelSummary.model_validate_json(orjson.dumps(fields), strict=True)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(str(step)[:64] for step in first["loc"])
        _refuse(f"has a bad summary at {place!r}: {first['msg']}")
    except orjson.JSONEncodeError:
        _refuse("has a number in its summary that is too large")


def _check_arrays(summary: ModelSummary, arrays: Mapping[str, Floats]) -> None:
    if arrays.keys() != ARRAYS.keys():
        _refuse(f"must hold just the arrays {', '.join(ARRAYS)}")
    lengths = {"rows": summary.rows, "planes": summary.planes, "columns": len(summary.columns)}
    for name, (axes, largest) in ARRAYS.items():
        array, shape = arrays[name], tuple(lengths[axis] for axis in axes)
        if array.dtype != np.float64 or array.shape != shape or not array.size:
            _refuse(f"must hold {name} as doubles of the shape {shape}, and not empty")
        if not -largest <= array.min() <= array.max() <= largest:
            _refuse(f"has {name} that are not finite, or beyond ±{largest:g}")
    if len(set(summary.columns)) < len(summary.columns):
        _refuse("gives two columns the same name")
    if min(summary.default_tau) < 1e-300:
        _refuse("has a default_tau that is not positive")
    if not 1e-300 <= summary.default_temperature <= 1e300:
        _refuse("has a default_temperature that is not positive, or too large")
    if not len(summary.x_min) == len(summary.x_max) == len(summary.columns):
        _refuse("must have an x_min and an x_max for each column")
    if summary.default_tau != arrays["default_tau"].tolist():
        _refuse("has two different default_tau")


def _checksum(summary: Any, arrays: Mapping[str, Floats]) -> str:
    """The standard library's spelling of the summary is the one that will not change."""
    digest = hashlib.sha256(json.dumps(summary).encode())
    for name in ARRAYS:
        digest.update(arrays[name].reshape(-1).data)
    return digest.hexdigest()


def _refuse(detail: str) -> NoReturn:
    raise InvalidInputError([Fault("", detail)]) from None
