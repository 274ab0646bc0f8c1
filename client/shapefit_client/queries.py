"""Evaluates a model at points. Every response comes as npy, with a row for each point."""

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

MAX_JSON_NUMBERS = 2000  # above this, npy is the quicker
ROUTES = {Prediction: "predict", Gradients: "gradient", Hessians: "hessian"}
ACCEPT_NPY = {"Accept": "application/x-npy"}
SMOOTHING_FIELDS = {"smoothing": "method", "tau": "tau", "temperature": "temperature"}


class QueryOptions(ReadOptions, total=False):
    """The keyword options of `Client.predict`, `gradient` and `hessian`.

    They choose the smoothing and, with the fields of `ReadOptions`, how to read x if it is a file.
    `tau` or `temperature` alone implies its method.
    """

    smoothing: Literal["moreau", "softmax", "none"] | None
    """The method: the Moreau envelope (the default), softmax (that of `hessian`), or none."""
    tau: float | Sequence[float] | Floats | None
    """For Moreau, the greatest curvature: one number, or one for each column.

    By default the model's `default_tau`.
    """
    temperature: float | None
    """For softmax, in the units of y. By default the model's `default_temperature`."""


def query(
    connection: Connection, kind: type[Answer], model: Model, x: Data, options: QueryOptions
) -> Answer:
    """Evaluate a model at the route that gives this kind of answer."""
    if unknown := options.keys() - QueryOptions.__optional_keys__:
        raise TypeError(f"A query has no option {min(unknown)!r}.")
    path = f"/v1/models/{model.id}/{ROUTES[kind]}"
    response = connection.send("POST", path, **_request(x, model.columns, given(options)))
    try:
        return kind(**_fields(response, len(model.columns)))
    except (ValueError, LookupError, EOFError) as cause:
        raise connection.unexpected_response() from cause


def _request(x: Data, columns: Sequence[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """Build a query's body, headers and parameters: JSON for a few points, or else a file."""
    params = {"outside": "true"}
    if is_file(x):
        content = file_bytes(x)
    elif (points := frames.points(x, columns)).size > MAX_JSON_NUMBERS:
        content = npy_bytes(points)
    else:
        smoothing = given({field: options.get(name) for name, field in SMOOTHING_FIELDS.items()})
        content = json_bytes({"x": points, "smoothing": smoothing})
        return {"content": content, "headers": JSON | ACCEPT_NPY, "params": params}
    params |= {
        name: ",".join(map(str, np.ravel(value).tolist())) for name, value in options.items()
    }
    return {"content": content, "headers": BINARY | ACCEPT_NPY, "params": params}


def _fields(response: httpx.Response, width: int) -> dict[str, Any]:
    """Unpack a response whose rows hold the value, any gradient, any Hessian and `outside`."""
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
