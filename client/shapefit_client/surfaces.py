"""`client.surfaces`: option chains, and the arbitrage-free prices that are fitted to them."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from shapefit_client import frames
from shapefit_client.bodies import JSON, csv_bytes, given, is_file, json_bytes
from shapefit_client.frames import Data
from shapefit_client.jobs import post_job
from shapefit_client.records import Job, Table
from shapefit_client.resources import Portable
from shapefit_client.surface_records import FittedQuotes, Quotes, Surface
from shapefit_client.tables import Tables

When = float | str | date
"""Years from the surface's date, or a date."""

QUOTE_FIELDS = {"expiry", "strike", "type", "bid", "ask", "price"}


class SurfaceOptions(TypedDict, total=False):
    """The fields of `POST /v1/surfaces`. The service names those that a chain needs."""

    spot: float | None
    as_of: str | date | None
    expiry: When | None
    type: Literal["call", "put"] | None
    columns: Mapping[str, str] | None
    """The chain's column for each role, such as `strike` or `call_bid`, if it is not recognised."""
    name: str | None
    exercise: Literal["european", "american"] | None
    rate: float | None
    dividend_yield: float | None
    forwards: Sequence[Mapping[str, Any]] | None
    smoothness: float | None
    solver: Mapping[str, Any] | None
    idempotency_key: str | None
    """Lets another run of the program find the same job. Not for a file: upload that first."""


class Surfaces(Portable[Surface]):
    _noun, _record, _import_route = "surface", Surface, "/import"

    def submit(self, chain: Data, **options: Unpack[SurfaceOptions]) -> Job:
        """Queue the fit of a chain: a file, an uploaded `Table`, a frame or a mapping."""
        body = given(options)
        key, roles = body.pop("idempotency_key", None), body.pop("columns", None)

        def post(source: dict[str, Any]) -> Job:
            return post_job(self._connection, self._root, body | source, key)

        def post_table(table: Table) -> Job:
            return post({"table": given({"id": table.id, "columns": roles})})

        if isinstance(chain, Table):
            return post_table(chain)
        if not is_file(chain):
            columns = {name: _cells(cells) for name, cells in _columns(chain).items()}
            if columns.keys() <= QUOTE_FIELDS and not roles:
                return post({"quotes": columns})
            chain = csv_bytes(columns)  # the service knows the vendors' names
        with Tables(self._connection).temporary(chain) as table:
            return post_table(table)

    def quote(
        self,
        surface: Surface | str,
        expiry: When | Data,
        strike: float | Data,
        type: Literal["call", "put"] | Data = "call",
        *,
        extrapolate: bool = False,
    ) -> Quotes:
        """Prices and greeks. Each of expiry, strike and type is a list, or one value for all."""
        body = {"expiry": expiry, "strike": strike, "type": type, "extrapolate": extrapolate}
        path = f"{self._path(surface)}/quote"
        return self._connection.read(Quotes, "POST", path, content=json_bytes(body), headers=JSON)

    def fitted(self, surface: Surface | str, expiry: When | None = None) -> FittedQuotes:
        """The chain's quotes beside the surface's prices, of one expiry or of all."""
        path, params = f"{self._path(surface)}/fitted", given({"expiry": expiry})
        return self._connection.read(FittedQuotes, "GET", path, params=params)


def _columns(chain: Data) -> dict[str, Any]:
    columns = frames.named_columns(chain)
    if columns is None:
        raise TypeError("A chain must be a file, a Table, a data frame or a mapping of columns.")
    return columns


def _cells(column: Data) -> Any:
    """A column as a list, in which None is an empty cell; a single value stays as it is."""
    if np.ndim(column) == 0:
        return column
    array = np.asarray(column, dtype=None if hasattr(column, "dtype") else object)
    cells = np.datetime_as_string(array, unit="s") if array.dtype.kind == "M" else array
    return [None if str(cell) in ("nan", "NaT", "<NA>") else cell for cell in cells.tolist()]
