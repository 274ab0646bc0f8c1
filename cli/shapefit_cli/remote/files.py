"""The file that a command is given."""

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
from shapefit_cli.remote.output import tell
from shapefit_client import Client
from shapefit_client import Table as Uploaded
from shapefit_service.settings import Limits

LIMITS = TableLimits(Limits.body_bytes, Limits.rows, Limits.columns, Limits.cells)


def picked(flags: Mapping[str, Any], *names: str) -> dict[str, Any]:
    """Those of these flags that were given."""
    return {name: flags[name] for name in names if flags[name] is not None}


def refusal(flag: str, detail: str) -> InvalidInputError:
    return InvalidInputError([Fault(f"/{flag}", detail)])


def position(name: str, names: list[str], flag: str) -> int:
    """Of a column, whose name is matched as the service does."""
    if len(found := matches(name, names)) != 1:
        raise refusal(flag, why_not_found(name, names))
    return found[0]


class DataFile:
    def __init__(self, file: IO[bytes], flags: Mapping[str, Any]) -> None:
        self.content, self.options = file.read(), picked(flags, *READING)
        self._quiet = flags.get("quiet", False)

    @contextmanager
    def uploaded(self, client: Client) -> Iterator[Uploaded]:
        with client.tables.temporary(self.content, **self.options) as table:
            tell("Note", [] if self._quiet else table.notes)
            yield table

    def read_here(self) -> Table:
        """With the service's own reader, for cells that the API takes only as JSON."""
        try:
            options = ReadOptions(**self.options)
        except ValidationError as error:
            first = error.errors()[0]
            raise refusal(str(first["loc"][0]), first["msg"]) from None
        return read_content(self.content, options)


def read_content(content: bytes, options: ReadOptions) -> Table:
    try:
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error):
        raise TableError("has damaged gzip data") from None
    return read_table(content, options, LIMITS)
