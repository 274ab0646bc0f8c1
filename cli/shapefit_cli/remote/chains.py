"""`shapefit surface` and `quote`."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import product
from typing import IO, Any

from shapefit.errors import Fault, refuse
from shapefit.options.reading.roles import SIGNS
from shapefit.options.spec import SurfaceSolver
from shapefit.tables.choice import why_not_numbers
from shapefit.tables.table import Column, Table, matches
from shapefit_cli.remote.files import DataFile, picked, position, refusal
from shapefit_cli.remote.following import follow
from shapefit_cli.remote.output import print_csv, tell
from shapefit_cli.remote.values import as_number, years_or_date
from shapefit_client import Client, InvalidRequestError, Surface

AS_GIVEN = ("spot", "as_of", "type", "name", "exercise", "rate", "dividend_yield", "smoothness")
TERMS = ("expiry", "strike", "type")

Terms = dict[str, list[Any]]


def fit(client: Client, file: IO[bytes], **flags: Any) -> None:
    options: dict[str, Any] = picked(flags, *AS_GIVEN) | {
        "expiry": flags["expiry"] and years_or_date(flags["expiry"]),
        "columns": dict(map(_role, flags["columns"])) or None,
        "forwards": list(map(_forward, flags["forwards"])) or None,
        "solver": picked(flags, *SurfaceSolver.model_fields),
    }
    with DataFile(file, flags).uploaded(client) as table:
        job = client.surfaces.submit(table, **options)
    tolerance = SurfaceSolver(**options["solver"]).tolerance
    # Whoever waits for the surface gets the notes among its warnings.
    follow(client, job, flags, tolerance, tell_notes=flags["no_wait"])


def quote(client: Client, surface: str, file: IO[bytes] | None, **flags: Any) -> None:
    summary, given = client.surfaces.get(surface), _terms_in_flags(flags)
    table = DataFile(file, flags).read_here() if file else None
    terms = _rows(table, given) if table else _grid(summary, given)
    asked = [terms[term] for term in TERMS]
    try:
        found = client.surfaces.quote(summary, *asked, extrapolate=flags["extrapolate"]).columns()
    except InvalidRequestError as error:
        refuse(dict.fromkeys(_in_file(fault, table, given) for fault in error.errors))
        raise
    cells = ([None if math.isnan(n) else n for n in array.tolist()] for array in found.values())
    print_csv([*TERMS, *found], zip(*asked, *cells, strict=True))


def _in_file(fault: Fault, table: Table | None, given: Terms) -> Fault:
    """The service counts options, where the user has a flag or a row."""
    match fault.pointer.split("/"):
        case ["", term, index] if table and term not in given:
            row = table.row_numbers[int(index)]
            return Fault("", f"row {row} of column {term!r} {fault.detail}")
        case ["", term, _]:
            return Fault(f"/{term}", fault.detail)
    return fault


def _role(text: str) -> tuple[str, str]:
    role, _, name = text.partition("=")
    if not name:
        raise refusal("columns", f"{text!r} is not ROLE=NAME, as strike=K is")
    return role.strip().lower().replace("-", "_"), name


def _forward(text: str) -> dict[str, Any]:
    expiry, _, levels = text.partition("=")
    numbers = [as_number(level) for level in levels.split(",")]
    if None in numbers or len(numbers) > 2:
        raise refusal("forwards", f"{text!r} is not EXPIRY=F or EXPIRY=F,D, as 0.5=101,0.98 is")
    named = zip(("forward", "discount"), numbers, strict=False)
    return {"expiry": years_or_date(expiry), **dict(named)}


def _terms_in_flags(flags: Mapping[str, Any]) -> Terms:
    terms = picked(flags, *TERMS)
    if "expiry" in terms:
        terms["expiry"] = [years_or_date(entry) for entry in terms["expiry"].split(",")]
    if "type" in terms:
        terms["type"] = [_type(entry, "type", "") for entry in terms["type"].split(",")]
    return terms


def _type(text: str, flag: str, place: str) -> str:
    if (sign := SIGNS.get(text.strip().lower())) is None:
        raise refusal(flag, f"{text!r}{place} is neither call nor put")
    return "call" if sign > 0 else "put"


def _grid(surface: Surface, given: Terms) -> Terms:
    if "strike" not in given:
        raise refusal("strike", "is needed, unless a file of options is given")
    sides: Terms = {"expiry": [at.expiry for at in surface.expiries], "type": ["call"], **given}
    rows = product(*(sides[term] for term in TERMS))
    return dict(zip(TERMS, map(list, zip(*rows, strict=True)), strict=True))


def _rows(table: Table, given: Terms) -> Terms:
    tell("Note", table.notes)
    terms = {}
    for term in TERMS:
        if term not in given:
            terms[term] = _cells(table, table.columns[position(term, table.names, term)], term)
        elif matches(term, table.names) or len(given[term]) > 1:
            raise refusal(term, "beside a file, can only be one value for a column that it lacks")
        else:
            terms[term] = given[term] * len(table.row_numbers)
    return terms


def _cells(table: Table, column: Column, term: str) -> list[Any]:
    rows, values = table.row_numbers.tolist(), column.values.tolist()
    if gaps := [row for row, value in zip(rows, values, strict=True) if math.isnan(value)]:
        raise refusal("", f"row {gaps[0]} of column {column.name!r} is empty")
    if term == "type":
        texts = zip(rows, column.texts() if column.type == "text" else values, strict=True)
        return [_type(str(text), "", f" in row {row}") for row, text in texts]
    if term == "expiry" and column.type == "date":
        moments = (datetime.fromtimestamp(seconds, UTC) for seconds in values)
        return [f"{moment:%Y-%m-%dT%H:%M:%S}".removesuffix("T00:00:00") for moment in moments]
    if why := why_not_numbers(column):
        raise refusal("", why)
    return values
