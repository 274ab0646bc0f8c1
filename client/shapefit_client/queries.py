"""Asks a model about points. Every answer comes as npy, with a row for each point."""

import io
import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar

import httpx
import numpy as np

from shapefit.arrays import Floats
from shapefit_client import frames
from shapefit_client.bodies import (
    BINARY,
    JSON,
    ReadOptions,
    file_bytes,
    given,
    is_file,
    json_bytes,
    npy_bytes,
)
from shapefit_client.connection import Connection
from shapefit_client.frames import Data
from shapefit_client.records import Gradients, Hessians, Model, Prediction

Answer = TypeVar("Answer", bound=Prediction)

MOST_JSON_NUMBERS = 2000  # above this, npy is the quicker
ROUTES = {Prediction: "predict", Gradients: "gradient", Hessians: "hessian"}
AS_NPY = {"Accept": "application/x-npy"}
OF_SMOOTHING = {"smoothing": "method", "tau": "tau", "temperature": "temperature"}


class QueryOptions(ReadOptions, total=False):
    """How to round off the function's corners and, if x is a file, how to read it."""

    smoothing: Literal["moreau", "softmax", "none"] | None
    tau: float | Sequence[float] | Floats | None
    temperature: float | None


def ask(
    connection: Connection, kind: type[Answer], model: Model, x: Data, options: QueryOptions
) -> Answer:
    if unknown := options.keys() - QueryOptions.__optional_keys__:
        raise TypeError(f"A query has no option {min(unknown)!r}.")
    path = f"/v1/models/{model.id}/{ROUTES[kind]}"
    response = connection.send("POST", path, **_request(x, model.columns, given(options)))
    try:
        return kind(**_fields(response, len(model.columns)))
    except (ValueError, LookupError, EOFError) as cause:
        raise connection.foreign_answer() from cause


def _request(x: Data, columns: Sequence[str], options: Mapping[str, Any]) -> dict[str, Any]:
    params = {"outside": "true"}
    if is_file(x):
        content = file_bytes(x)
    elif (points := frames.points(x, columns)).size > MOST_JSON_NUMBERS:
        content = npy_bytes(points)
    else:
        smoothing = given({field: options.get(name) for name, field in OF_SMOOTHING.items()})
        content = json_bytes({"x": points, "smoothing": smoothing})
        return {"content": content, "headers": JSON | AS_NPY, "params": params}
    params |= {
        name: ",".join(map(str, np.ravel(value).tolist())) for name, value in options.items()
    }
    return {"content": content, "headers": BINARY | AS_NPY, "params": params}


def _fields(response: httpx.Response, width: int) -> dict[str, Any]:
    """A row holds the value, any gradient, any Hessian, and the mark of a point outside."""
    rows, headers = np.load(io.BytesIO(response.content)), response.headers
    gradients, hessians = rows[:, 1:-1][:, :width], rows[:, 1 + width : -1]
    derivatives = {"gradients": gradients, "hessians": hessians.reshape(-1, width, width)}
    return {
        "model_id": headers["Shapefit-Model-Id"],
        "values": rows[:, 0],
        "outside": rows[:, -1] == 1,
        "smoothing": headers["Shapefit-Smoothing"],
        "error_bound": float(headers["Shapefit-Error-Bound"]),
        "notes": json.loads(headers.get("Shapefit-Notes", "[]")),
    } | {name: array for name, array in derivatives.items() if array.size}
