"""Reads a request's body as a table, in a subprocess, within the operator's limits."""

from starlette.requests import Request

from shapefit.tables.errors import TableTooLargeError
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.reading import read_table
from shapefit.tables.table import Table
from shapefit_service.backend.state import backend_of
from shapefit_service.errors import TooLargeError
from shapefit_service.parsing.subprocesses import run_in_subprocess


async def receive_table(request: Request, options: ReadOptions, cells: int) -> Table:
    """Receive the body, and parse it as a table of at most `cells` cells."""
    backend = backend_of(request)
    stated = backend.settings.limits
    limits = TableLimits(stated.body_bytes, stated.rows, stated.columns, cells)
    async with backend.bodies.receive(request) as body:
        try:
            return await run_in_subprocess(read_table, body, options, limits)
        except TableTooLargeError as error:
            raise TooLargeError(str(error)) from None
