"""Reads Parquet files, whose footer gives their size before any column is unpacked."""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import types

from shapefit.arrays import Floats
from shapefit.tables.cells.grid import Cells, trimmed
from shapefit.tables.cells.inference import TypeInferrer
from shapefit.tables.errors import TableError, named, quoted
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.table import Column, Table, unique_names

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
TEXT = (types.is_string, types.is_large_string, types.is_string_view)
NUMBERS = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
DATES = (types.is_date, types.is_timestamp)


def read_parquet(data: bytes, options: ReadOptions, limits: TableLimits) -> Table:
    """Reads the columns of numbers, dates and text. Text has its type inferred, as in CSV."""
    notes: list[str] = []
    try:
        arrays = _unpack(data, limits, notes)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise TableError(f"is Parquet, but damaged or cut short: {quoted(str(error))}") from None
    names = unique_names(arrays.column_names, notes)
    by_name = dict(zip(names, arrays.columns, strict=True))
    row_numbers = np.arange(1, arrays.num_rows + 1)
    texts = (
        (name, Cells(trimmed(array.cast(pa.large_string()).combine_chunks())))
        for name, array in by_name.items()
        if _is(array.type, TEXT)
    )
    typed = {
        column.name: column for column in TypeInferrer(row_numbers, options).columns(texts, notes)
    }
    columns = [typed.get(name) or _column(name, by_name[name], notes) for name in names]
    return Table(columns, row_numbers, notes)


def _unpack(data: bytes, limits: TableLimits, notes: list[str]) -> pa.Table:
    footer = pq.read_metadata(pa.BufferReader(data))
    groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
    limits.check_shape(max(footer.num_rows, sum(g.num_rows for g in groups)), footer.num_columns)
    limits.check_bytes(sum(group.total_byte_size for group in groups))
    # One long text in every row is small in the file, and stays small as a dictionary.
    leaves = range(footer.num_columns)
    texts = [index for index in leaves if footer.schema.column(index).physical_type == "BYTE_ARRAY"]
    delta = {i for i in texts for g in groups if "DELTA" in " ".join(g.column(i).encodings)}
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=sorted(set(texts) - delta))
    fields = list(file.schema_arrow)
    usable = [field.name for field in fields if _is(field.type, TEXT + NUMBERS + DATES)]
    if others := [quoted(field.name) for field in fields if field.name not in usable]:
        notes.append(f"Left out {named('column', others)}: not numbers, dates or text.")
    batches, size = [], 0
    for batch in file.iter_batches(2**8 if delta else 2**16, columns=usable, use_threads=False):
        batch.validate(full=True)
        limits.check_bytes(size := size + sum(map(_text_bytes, batch.columns)))
        batches.append(batch)
    if not batches:
        raise TableError("has no rows of data")
    return pa.Table.from_batches(batches)


def _is(kind: pa.DataType, tests: Iterable[Callable[[pa.DataType], bool]]) -> bool:
    kind = kind.value_type if types.is_dictionary(kind) else kind
    return any(test(kind) for test in tests)


def _text_bytes(array: pa.Array) -> int:
    if not _is(array.type, TEXT):
        return 0
    if not types.is_dictionary(array.type):
        return int(array.nbytes)
    return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)


def _column(name: str, array: pa.ChunkedArray, notes: list[str]) -> Column:
    if types.is_date(array.type):
        array = array.cast(pa.timestamp("s"))
    if types.is_timestamp(array.type):
        return Column(name, "date", _floats(array.cast(pa.int64())) / PER_SECOND[array.type.unit])
    if types.is_boolean(array.type):
        notes.append(f"In column {quoted(name)}, true and false were read as 1 and 0.")
    if types.is_decimal(array.type):
        array = array.cast(pa.string())  # the direct cast can miss the nearest double
    values = _floats(array)
    if types.is_integer(array.type) and (np.abs(values) > 2**53).any():
        notes.append(f"In column {quoted(name)}, whole numbers were rounded to about 16 digits.")
    return Column(name, "number", values)


def _floats(array: pa.ChunkedArray) -> Floats:
    values: Floats = array.cast(pa.float64(), safe=False).to_numpy()
    return values
