"""Reads or uploads the file that a command is given, and checks the flags that refer to it."""

import gzip
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from pydantic import ValidationError

from shapefit.errors import Fault, InvalidInputError
from shapefit.tables.choice import why_not_found
from shapefit.tables.errors import TableError
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.reading import read_table
from shapefit.tables.table import Table, matches
from shapefit_cli.remote.flags import READING
from shapefit_cli.remote.output import print_messages
from shapefit_client import Client
from shapefit_client import Table as UploadedTable
from shapefit_service.settings import Limits

LIMITS = TableLimits(Limits.body_bytes, Limits.rows, Limits.columns, Limits.cells)


def given_flags(flags: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Return those of the named flags that were given."""
    return {name: flags[name] for name in names if flags[name] is not None}


def flag_error(flag: str, detail: str) -> InvalidInputError:
    """Make the error for a flag's bad value. An empty flag blames the file, if there is one."""
    return InvalidInputError([Fault(f"/{flag}", detail)])


def column_index(name: str, names: list[str], flag: str) -> int:
    """Find a column by its name, matched as the service does, or blame the flag."""
    if len(found := matches(name, names)) != 1:
        raise flag_error(flag, why_not_found(name, names))
    return found[0]


class DataFile:
    """The bytes of a command's file, with the reading options from its flags."""

    def __init__(self, file: IO[bytes], flags: Mapping[str, Any]) -> None:
        self.content, self.options = file.read(), given_flags(flags, *READING)
        self._quiet = flags.get("quiet", False)

    @contextmanager
    def uploaded(self, client: Client) -> Iterator[UploadedTable]:
        """Upload the file as a temporary table, and print the service's notes on it."""
        with client.tables.temporary(self.content, **self.options) as table:
            print_messages("Note", [] if self._quiet else table.notes)
            yield table

    def read_locally(self) -> Table:
        """Parse the file with the service's reader, for cells that the API takes only as JSON."""
        try:
            options = ReadOptions(**self.options)
        except ValidationError as error:
            first = error.errors()[0]
            raise flag_error(str(first["loc"][0]), first["msg"]) from None
        return read_content(self.content, options)


def read_content(content: bytes, options: ReadOptions) -> Table:
    """Parse a file's bytes, gzipped or not, within the service's default limits."""
    try:
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error):
        raise TableError("has damaged gzip data") from None
    return read_table(content, options, LIMITS)
