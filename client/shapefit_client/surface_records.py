"""What the service answers about option surfaces. A test holds these to the OpenAPI document."""

from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator

from shapefit.arrays import Flags
from shapefit.options.summary import Findings
from shapefit_client.records import Numbers, Record, Result

Cells = Annotated[NDArray[Any], PlainValidator(partial(np.array))]
Marks = Annotated[Flags, PlainValidator(partial(np.array, dtype=bool))]


class Surface(Findings, Result):
    """A surface of option prices without its numbers, which stay with the service."""


class _Columns(Record):
    surface_id: str

    def columns(self) -> dict[str, NDArray[Any]]:
        """The arrays by name, as a data frame's constructor takes them."""
        return {name: value for name, value in self if isinstance(value, np.ndarray)}


class Quotes(_Columns):
    """An entry for each option that was asked for."""

    price: Numbers
    implied_vol: Numbers
    delta: Numbers
    gamma: Numbers
    density: Numbers
    forward: Numbers
    discount: Numbers


class FittedQuotes(_Columns):
    """An entry for each quote of the chain, with what became of it."""

    row: Cells
    expiry: Numbers
    strike: Numbers
    type: Cells
    bid: Numbers
    ask: Numbers
    status: Cells
    price: Numbers
    implied_vol: Numbers
    bid_vol: Numbers
    ask_vol: Numbers
    inside: Marks
    """False also where there is no spread to be inside."""
