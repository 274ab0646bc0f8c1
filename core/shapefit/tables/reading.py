"""Detects a file's format from its magic bytes, and calls that format's reader.

A reader's libraries are loaded when it is first used.
"""

import re

from shapefit.tables.errors import TableError
from shapefit.tables.formats.npy import NPY_MAGIC, read_npy
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.table import Table

ADVICE = "send CSV, TSV, xlsx, Parquet or npy, gzipped or not"
OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one locked with a password",
    rb"%PDF-": "a PDF document",
    rb"ARROW1|FEA1": "a Feather file",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"\x1f\x8b": "still gzipped after unpacking",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!": "compressed by another tool than gzip",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|table)": "HTML or XML",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?(\{\s*"|\[\s*\[)': "JSON",
    rb"--[-\w]+\r\nContent-Disposition": "a form upload, where the file alone is wanted",
}


def read_table(data: bytes, options: ReadOptions, limits: TableLimits) -> Table:
    """Reads the table in a file, or raises TableError with the cause and the place."""
    limits.check_bytes(len(data))
    table = _read(data, options, limits)
    if not table.columns or not len(table.row_numbers):
        raise TableError("has no rows of data")
    return table


def _read(data: bytes, options: ReadOptions, limits: TableLimits) -> Table:
    if data.startswith(NPY_MAGIC):
        return read_npy(data, limits)
    if data.startswith(b"PAR1\x15") or data[:4] == data[-4:] == b"PAR1":
        from shapefit.tables.formats.parquet import read_parquet

        return read_parquet(data, options, limits)
    if data.startswith(b"PK\x03\x04"):
        from shapefit.tables.formats.xlsx import read_xlsx

        return read_xlsx(data, options, limits)
    for magic, kind in OTHER_FORMATS.items():
        if re.match(magic, data[:1024]):
            raise TableError(f"is {kind}; {ADVICE}")
    from shapefit.tables.formats.delimited import read_delimited

    return read_delimited(data, options, limits)
