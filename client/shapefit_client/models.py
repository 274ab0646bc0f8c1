"""`client.models`: fits, and the functions that they leave."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from shapefit.errors import Fault
from shapefit.spec import Shape, SolverOptions
from shapefit_client import frames
from shapefit_client.bodies import given, npy_bytes
from shapefit_client.errors import InvalidRequestError, refusal, refuse
from shapefit_client.frames import Data
from shapefit_client.jobs import post_job
from shapefit_client.records import Fitted, Job, Model, Planes, Table
from shapefit_client.resources import Portable
from shapefit_client.tables import Tables

MOST_JSON_NUMBERS = 20_000  # npy goes by way of a table, which takes two more requests
NO_BOUND = {"gradient_lower": -math.inf, "gradient_upper": math.inf}


class FitOptions(TypedDict, total=False):
    """The fields of a job, as in the API. A mapping may hold NumPy's arrays and numbers."""

    weights: Data
    """One for each row, or with a table the name of a column."""
    table: Table | str | None
    """An uploaded table, whose columns x, y and weights then name."""
    missing: Literal["refuse", "drop"] | None
    """What to do with a table's row that has an empty cell in a chosen column."""
    columns: Sequence[str] | None
    """By default the names in the frame or the table."""
    name: str | None
    shape: Shape | Mapping[str, Any] | None
    ridge: float | Literal["cv"] | None
    solver: SolverOptions | Mapping[str, Any] | None
    idempotency_key: str | None
    """Lets another run of the program find the same job. Arrays then go as JSON, however large."""


class Models(Portable[Model]):
    _noun, _record = "model", Model

    def submit(self, x: Data, y: Data, **options: Unpack[FitOptions]) -> Job:
        """Queue a fit, and return at once."""
        body = given(options)
        if isinstance(shape := body.get("shape"), Mapping):
            body["shape"] = {field: _bounds(field, value) for field, value in shape.items()}
        if table := body.pop("table", None):
            return self._post(body, table, [x] if isinstance(x, str) else list(x), y)
        if isinstance(y, str) or "missing" in body:
            raise refusal(Fault("/table", "is needed for `missing`, or to name y by its column"))
        return self._post_numbers(body, x, y)

    def fitted(self, model: Model | str) -> Fitted:
        return self._connection.read(Fitted, "GET", f"{self._path(model)}/fitted")

    def planes(self, model: Model | str) -> Planes:
        return self._connection.read(Planes, "GET", f"{self._path(model)}/planes")

    def _post_numbers(self, body: dict[str, Any], x: Data, y: Data) -> Job:
        rows, names = frames.inputs(x)
        body = given({"columns": names}) | body
        vectors = {"y": y} | given({"weights": body.pop("weights", None)})
        vectors = {key: frames.per_row(data, f"/{key}", len(rows)) for key, data in vectors.items()}
        # A table's id would make each run's body another, which a key does not allow.
        if rows.size + len(rows) <= MOST_JSON_NUMBERS or "idempotency_key" in body:
            return self._post_body(body | vectors | {"x": rows})
        matrix, width = np.column_stack([rows, *vectors.values()]), rows.shape[1]
        with Tables(self._connection).temporary(npy_bytes(matrix)) as table:
            places = [column.name for column in table.columns]
            body.setdefault("columns", [f"x{index}" for index in range(width)])
            body["weights"] = places[-1] if "weights" in vectors else None
            try:
                return self._post(body, table, places[:width], places[width])
            except InvalidRequestError as error:
                refuse(map(_in_arrays, error.errors))
                raise

    def _post(self, body: dict[str, Any], table: Table | str, x: Sequence[str], y: str) -> Job:
        choice = {"id": table if isinstance(table, str) else table.id, "x": x, "y": y}
        choice |= given({field: body.pop(field, None) for field in ("weights", "missing")})
        return self._post_body(body | {"table": choice})

    def _post_body(self, body: dict[str, Any]) -> Job:
        key = body.pop("idempotency_key", None)
        return post_job(self._connection, "/v1/jobs", body, key)


def _in_arrays(fault: Fault) -> Fault:
    """The caller sent arrays, whose rows count from 0, and knows nothing of the table."""
    field = re.fullmatch(r"/table(/x|/y|/weights)(/\d+)?", fault.pointer)
    if field and (row := re.match(r"row (\d+) ", fault.detail)):
        return Fault(f"{field[1]}/{int(row[1]) - 1}{field[2] or ''}", fault.detail[row.end() :])
    return Fault(field[1], fault.detail) if field else fault


def _bounds(field: str, value: Any) -> Any:
    """In an array, only infinity can say that a column has no bound."""
    if field not in NO_BOUND or np.ndim(value) != 1:
        return value
    return [None if bound == NO_BOUND[field] else bound for bound in value]
