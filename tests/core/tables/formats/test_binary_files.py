"""Workbooks, Parquet and npy, as other libraries write them; and the limits on every format."""

import io
import tracemalloc
import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from shapefit.tables.errors import TableError, TableTooLargeError
from tests.core.tables.reader import content, noted, read

ROWS = [["x", "y"], [1, 2.5], [3, 4]]


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(at=(0, 0), **sheets):
    def write(file):
        with xlsxwriter.Workbook(file, {"default_date_format": "dd/mm/yy"}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for row, cells in rows.items() if isinstance(rows, dict) else enumerate(rows):
                    sheet.write_row(at[0] + row, at[1], cells)

    return saved(write)


def parquet(columns, **settings):
    return saved(lambda file: pq.write_table(pa.table(columns), file, **settings))


def npy(array):
    return saved(lambda file: np.save(file, array))


@pytest.mark.parametrize(
    "write",
    [
        lambda frame, file: frame.to_excel(file, index=False, engine="openpyxl"),
        lambda frame, file: frame.to_excel(file, index=False, engine="xlsxwriter"),
        lambda frame, file: frame.to_parquet(file, row_group_size=2),
    ],
)
def test_a_data_frame_comes_back(write):
    columns = {"x": [1.234, None, 5.678], "n": [1, 2, 3], "t": ["a", "b", None]}
    frame = pd.DataFrame(columns | {"d": pd.to_datetime(["2024-02-01", "2024-03-04", None])})
    table = read(saved(lambda file: write(frame, file)))
    assert content(table) == columns | {"d": ["2024-02-01", "2024-03-04", None]}
    assert table.notes == []


def test_a_table_anywhere_on_a_sheet_keeps_its_row_numbers():
    rows = [["Title"], [], ["d", "x"], [date(2024, 2, 1), 1.234], [datetime(2024, 1, 2, 6), "2,5"]]
    table = read(workbook(at=(2, 3), data=rows))
    assert content(table) == {"d": ["2024-02-01", "2024-01-02T06:00:00"], "x": [1.234, 2.5]}
    assert table.row_numbers.tolist() == [6, 7]


def test_a_word_or_an_error_among_stored_numbers_is_not_lost():
    book = openpyxl.Workbook()
    for row in [["x", "y"], [1, 2], ["#DIV/0!", "oops"], [3, 4]]:
        book.active.append(row)
    x, y = read(saved(book.save)).columns
    assert (x.missing, y.type) == (1, "text")
    assert "row 3 holds 'oops'" in y.problem


def test_the_sheet_with_the_table_is_chosen_and_another_can_be():
    file = workbook(Empty=[], Cover=[["Report"], ["By us"]], Data=ROWS, More=[["z"], [7]])
    table = read(file)
    assert content(table) == {"x": [1, 3], "y": [2.5, 4]}
    assert noted(table, "sheet 'Data'", "'More'", "?sheet=")
    assert content(read(file, sheet=" more")) == content(read(file, sheet="4")) == {"z": [7]}
    with pytest.raises(TableError, match="no sheet 'Less' among 'Empty', 'Cover'"):
        read(file, sheet="Less")


def test_formatting_far_from_the_table_takes_no_room():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active["XFD1048576"].number_format = "0.00"
    assert content(read(saved(book.save)))["x"] == [1, 3]


def test_parquet_types():
    table = read(
        parquet(
            {
                "decimal": [Decimal("0.1"), None],
                "flag": [True, False],
                "spelled": pa.array(["1,5", "NA"]).dictionary_encode(),
                "day": [date(2024, 1, 31), None],
                "moment": [datetime(2024, 1, 31, 12, tzinfo=UTC), None],
                "nested": [[1], [2]],
                "nothing": [None, None],
            }
        )
    )
    assert content(table) == {
        "decimal": [0.1, None],
        "flag": [1, 0],
        "spelled": [1.5, None],
        "day": ["2024-01-31", None],
        "moment": ["2024-01-31T12:00:00", None],
        "nothing": [None, None],
    }
    assert noted(table, "Left out column 'nested'")


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_in_any_encoding(encoding):
    file = parquet({"t": ["ab", "ac"]}, use_dictionary=False, column_encoding=encoding)
    assert content(read(file)) == {"t": ["ab", "ac"]}


def test_parquet_with_a_repeated_name():
    file = parquet(pa.Table.from_arrays([[1], [2]], names=["a", "a"]))
    assert content(read(file)) == {"a": [1], "a_2": [2]}


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "f2", "i1", ">u8"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_npy_of_any_number_type_and_order(dtype, order):
    table = read(npy(np.array([[1, 2], [3, 4], [5, 6]], dtype, order=order)))
    assert content(table) == {"column_1": [1, 3, 5], "column_2": [2, 4, 6]}


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_npy_of_records_has_names():
    records = np.array([(1, 2.5)], [("n", "i4"), ("цена", "f8")])
    assert content(read(npy(records))) == {"n": [1], "цена": [2.5]}


def zipped(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("data.csv", "x\n1")


REFUSED = {
    "array of 'object'": npy(np.array([{"a": 1}])),
    "array of 'complex128'": npy(np.array([1j])),
    "not of rows and columns": npy(np.zeros((2, 2, 2))),
    "header says 32": npy(np.zeros(4))[:-1],
    "no rows": npy(np.zeros((0, 2))),
    "no rows of data": npy(np.zeros((2, 0))),
    "zip archive of file 'data.csv'": saved(zipped),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(cause):
    with pytest.raises(TableError, match=cause):
        read(REFUSED[cause])


@pytest.mark.parametrize(
    "file",
    [workbook(data=ROWS), parquet({"x": [1.5, 2], "t": ["a", "b"]}), npy(np.ones((2, 2)))],
    ids=["xlsx", "parquet", "npy"],
)
def test_damage_is_refused_and_never_crashes(file):
    with pytest.raises(TableError, match=r"cut short|header says"):
        read(file[:-9])
    random, refused = np.random.default_rng(0), 0
    for place in random.integers(8, len(file), 40):
        try:
            read(file[:place] + random.bytes(1) + file[place + 1 :])
        except TableError:
            refused += 1
    assert refused


def in_every_format(rows, columns):
    frame = pd.DataFrame(np.full((rows, columns), 0.5)).add_prefix("c")
    sheet = [list(frame), *frame.to_numpy().tolist()]
    return frame.to_csv(index=False), workbook(data=sheet), parquet(frame), npy(frame.to_numpy())


@pytest.mark.parametrize("file", in_every_format(6, 4), ids=["csv", "xlsx", "parquet", "npy"])
def test_limits_are_exact(file):
    exact = {"rows": 6, "columns": 4, "cells": 24}
    assert len(read(file, exact).row_numbers) == 6
    for name, limit in exact.items():
        with pytest.raises(TableTooLargeError, match=f"over {limit - 1} {name}"):
            read(file, exact | {name: limit - 1})


LONG_TEXT = "x" * 30_000
EXPANDING = {
    "a far corner": (lambda: workbook(data={0: ["x"], 10**6: [None] * 16_000 + [1]}), "rows"),
    "one shared text": (lambda: workbook(data=[[LONG_TEXT]] * 3000), "bytes"),
    "one Parquet text": (
        lambda: parquet({"t": pa.DictionaryArray.from_arrays([0] * 50_000, [LONG_TEXT])}),
        "bytes",
    ),
    "Parquet nulls": (lambda: parquet({"x": pa.nulls(10**7, pa.int8())}), "rows"),
    "an npy promise": (
        lambda: npy(np.ones(1)).replace(b"(1,), }" + b" " * 9, b"(1000000000,), }"),
        "rows",
    ),
    "line ends": (lambda: b"x\n1" + b"\n" * 10**7, "rows"),
    "quoted line ends": (lambda: b"x,y\n1,2\n" + b'"\n",' * 300_000, "characters in row 3"),
    "separators": (lambda: b"x,y\n1,2\n" + b"," * 10**7, "characters in row 3"),
}


@pytest.mark.parametrize(("make", "limit"), EXPANDING.values(), ids=EXPANDING)
def test_a_small_file_that_expands_is_refused_before_it_does(make, limit):
    file = make()
    arrow_before = pa.default_memory_pool().total_bytes_allocated()
    tracemalloc.start()
    try:
        with pytest.raises(TableError, match=f"over [0-9,]+ {limit}"):
            read(file, {"rows": 50_000})
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak + pa.default_memory_pool().total_bytes_allocated() - arrow_before < 2**25
