"""Holds a JSON body to the limits: by its text before it is parsed, and by its parts afterwards."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError
from shapefit_service.settings import MB, Limits

MOST_FIELDS = 64  # of one object
SPARE_VALUES = 10_000  # for all that is not data
LISTS_PER_ROW = 3  # beside x: y, weights and Lipschitz bounds
DATA_FIELDS = {"/x", "/y", "/weights", "/shape/lipschitz/bound", "/expiry", "/strike", "/type"}
DATA_FIELDS |= {f"/quotes/{field}" for field in ("expiry", "strike", "type", "bid", "ask", "price")}
LONGEST_KEY = 64  # of an unknown field, in a pointer


def past(limit: float, unit: str, flag: str) -> str:
    return f"is past this service's limit of {limit:,.10g} {unit} (--max-{flag})"


def pointer_step(key: str | int) -> str:
    return "/" + str(key)[:LONGEST_KEY].replace("~", "~0").replace("/", "~1")


def check_text(text: bytes, limits: Limits) -> None:
    """Parsed, `[],` takes twenty times its room. Marks bound the values that a text can hold."""
    most_containers = limits.rows + 10 * limits.columns + SPARE_VALUES
    most_values = max(limits.cells, limits.query_cells) + LISTS_PER_ROW * limits.rows + SPARE_VALUES
    values = containers = 0
    for start in range(0, len(text), MB):
        marks = np.frombuffer(text, np.uint8, min(MB, len(text) - start), start)
        values += int(np.count_nonzero(marks == ord(",")))
        containers += sum(int(np.count_nonzero(marks == mark)) for mark in b'[{"')
        if containers > most_containers:
            detail = past(limits.rows, "rows", "rows")
            raise InvalidInputError([Fault("", f"has so many lists or strings that it {detail}")])
        if values > most_values:
            detail = past(limits.cells, "cells", "cells")
            raise InvalidInputError([Fault("", f"has so many values that it {detail}")])


def structure_faults(value: Any, limits: Limits, pointer: str = "") -> Iterator[Fault]:
    """Validation lists every fault of a list or an object, so none but the data may be long."""
    if pointer.count("/") >= limits.nesting:
        yield Fault(pointer, past(limits.nesting, "levels of nesting", "nesting"))
    elif isinstance(value, dict):
        if len(value) > MOST_FIELDS:
            yield Fault(pointer, f"has {len(value):,} fields, far more than are known")
        else:
            yield from _inner_faults(value.items(), limits, pointer)
    elif pointer in DATA_FIELDS:
        return  # the schema allows two levels at most, and stops at the first fault
    elif len(value) > limits.columns:
        yield Fault(pointer, past(limits.columns, "columns", "columns"))
    else:
        yield from _inner_faults(enumerate(value), limits, pointer)


def _inner_faults(
    entries: Iterable[tuple[Any, Any]], limits: Limits, pointer: str
) -> Iterator[Fault]:
    for key, value in entries:
        if isinstance(value, dict | list):
            yield from structure_faults(value, limits, pointer + pointer_step(key))


def query_faults(x: Floats, limits: Limits) -> Iterator[Fault]:
    if x.size > limits.query_cells:
        detail = past(limits.query_cells, "cells in a query", "query-cells")
        yield Fault("/x", f"with {x.size:,} numbers, {detail}")
    elif x.ndim == 2 and len(x) > limits.rows:
        yield Fault("/x", f"with {len(x):,} rows, {past(limits.rows, 'rows', 'rows')}")


def data_faults(x: Floats, limits: Limits) -> Iterator[Fault]:
    rows, columns = len(x), x.size // len(x)
    if rows > limits.rows:
        yield Fault("/x", f"with {rows:,} rows, {past(limits.rows, 'rows', 'rows')}")
    elif columns > limits.columns:
        detail = past(limits.columns, "columns", "columns")
        yield Fault("/x", f"with {columns:,} columns, {detail}")
    elif rows * columns > limits.cells:
        detail = past(limits.cells, "cells", "cells")
        yield Fault("/x", f"with {rows:,} rows of {columns:,} numbers, {detail}")
