"""`client.tables`: files that the service has read."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Unpack

from shapefit_client.bodies import BINARY, File, ReadOptions, file_bytes, given
from shapefit_client.records import Table
from shapefit_client.resources import Deletable


class Tables(Deletable[Table]):
    _noun, _record = "table", Table

    def upload(self, file: File, **options: Unpack[ReadOptions]) -> Table:
        """CSV, TSV, xlsx, Parquet or npy, as it was saved. Read the answer's `notes`.

        If an answer is lost, the file is sent again; the first copy expires by itself.
        """
        content, params = file_bytes(file), given(options)
        return self._connection.read(
            Table, "POST", self._root, content=content, headers=BINARY, params=params
        )

    @contextmanager
    def temporary(self, file: File, **options: Unpack[ReadOptions]) -> Iterator[Table]:
        """A table for the length of a block. A job that is posted in it has its own copy."""
        table = self.upload(file, **options)
        try:
            yield table
        finally:
            self._connection.tidy_up("DELETE", self._path(table))
