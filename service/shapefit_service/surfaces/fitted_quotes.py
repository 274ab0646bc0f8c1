"""A chain's quotes beside its surface's prices, as JSON or CSV."""

import csv
import io
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from starlette.responses import Response, StreamingResponse

from shapefit.options.outcome import FittedQuotes
from shapefit.options.quotes import Status
from shapefit.options.spec import OptionType
from shapefit.options.summary import Reason
from shapefit_service.responses.arrays import array_response
from shapefit_store.records import Record

BLOCK_ROWS = 1000
STATUS_NAMES = np.array([status.name for status in Status], object)

Numbers = list[float | None]


class FittedQuoteLists(Record):
    """A chain's quotes beside the surface's prices.

    Each list has an entry for each quote, in the order received. Null stands where there is no
    value.
    """

    surface_id: str
    row: list[int]
    """In the file, or the index in the lists."""
    expiry: Numbers
    """In years."""
    strike: Numbers
    type: list[OptionType | None]
    bid: Numbers
    ask: Numbers
    """With one price, the bid and the ask are both that price."""
    status: list[Literal["used"] | Reason]
    price: Numbers
    """The surface's."""
    implied_vol: Numbers
    bid_vol: Numbers
    ask_vol: Numbers
    inside: list[bool | None]
    """Whether the price is within the spread."""


def fitted_response(surface_id: str, fitted: FittedQuotes, as_csv: bool) -> Response:
    """Write the columns of `FittedQuoteLists` as JSON or as CSV."""
    if not as_csv:
        return array_response({"surface_id": surface_id} | _columns(fitted))
    headers = {"Shapefit-Model-Id": surface_id}
    return StreamingResponse(_csv_blocks(_columns(fitted)), headers=headers, media_type="text/csv")


def _columns(fitted: FittedQuotes) -> dict[str, Any]:
    quotes = fitted.quotes
    has_spread = ~np.isnan(fitted.miss) & (quotes.bid <= quotes.ask) & (quotes.ask > 0)
    spelled = {
        "row": quotes.row.astype(int),
        "type": np.select([quotes.side > 0, quotes.side < 0], ["call", "put"], np.array(None)),
        "status": STATUS_NAMES[fitted.status.astype(int)],
        "inside": np.where(has_spread, fitted.inside, np.array(None)),
    }
    arrays = vars(quotes) | vars(fitted) | spelled
    return {name: arrays[name] for name in FittedQuoteLists.model_fields if name in arrays}


def _csv_blocks(columns: Mapping[str, Any]) -> Iterator[bytes]:
    yield ",".join(columns).encode() + b"\r\n"
    for start in range(0, len(columns["row"]), BLOCK_ROWS):
        parts = (column[start : start + BLOCK_ROWS] for column in columns.values())
        cells = (np.where(part == part, part, np.array(None)).tolist() for part in parts)
        text = io.StringIO()
        csv.writer(text).writerows(zip(*cells, strict=True))
        yield text.getvalue().encode()
