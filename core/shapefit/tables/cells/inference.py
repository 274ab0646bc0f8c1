"""Gives columns of cells their types. A doubt blocks its own column and no other."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shapefit.arrays import Flags, Offsets
from shapefit.tables.cells.conventions import Readings
from shapefit.tables.cells.dates import is_date, read_dates
from shapefit.tables.cells.grid import Cells, flags
from shapefit.tables.cells.numbers import is_number, read_numbers
from shapefit.tables.errors import listed, named, quoted
from shapefit.tables.options import ReadOptions
from shapefit.tables.table import Column

MISSING_MARKS = pa.array(
    """- -- --- – — − . .. ... … ? na n/a n.a. n.a <na> nan -nan nat null none nil missing \\n
    #n/a #nv #div/0! #value! #ref! #name? #num! #null!""".split(),  # noqa: SIM905
    pa.large_string(),
)
SAMPLE = 500  # cells that decide whether a column is worth reading as numbers or dates
OPTIONS = {"number": "decimal", "date": "dates"}
MEANINGS = {
    "point": "the point as the decimal mark",
    "comma": "the comma as the decimal mark",
    "day-first": "the day before the month",
    "month-first": "the month before the day",
}


def is_missing_mark(text: pa.Array) -> Flags:
    return flags(pc.is_in(pc.ascii_lower(text), MISSING_MARKS))


def text_column(name: str, text: pa.Array, problem: str | None = None) -> Column:
    encoded = text.dictionary_encode()
    codes = encoded.indices.cast(pa.float64()).to_numpy(zero_copy_only=False)
    labels = "\0".join(encoded.dictionary.to_pylist()).encode()
    return Column(name, "text", codes, labels, problem)


@dataclass(frozen=True, eq=False)
class _Doubt:
    """A column that waits for the others to show the file's convention."""

    name: str
    text: pa.Array
    readings: Readings


class Typist:
    """Types the columns of one file, and notes what that took."""

    def __init__(
        self, row_numbers: Offsets, options: ReadOptions, comma_separated: bool = False
    ) -> None:
        self._row_numbers = row_numbers
        self._options = options
        self._comma_separated = comma_separated
        self._proven: set[str] = set()
        self._habits: dict[str, list[str]] = defaultdict(list)

    def columns(self, named_cells: Iterable[tuple[str, Cells]], notes: list[str]) -> list[Column]:
        drafts = [self._draft(name, cells) for name, cells in named_cells]
        columns = [self._resolve(d) if isinstance(d, _Doubt) else d for d in drafts]
        notes += [f"In {named('column', names)}, {habit}." for habit, names in self._habits.items()]
        notes += [f"Column {quoted(c.name)} {c.problem}." for c in columns if c.problem]
        return columns

    def _draft(self, name: str, cells: Cells) -> Column | _Doubt:
        marks = is_missing_mark(cells.text)
        stored = np.zeros(len(marks), bool) if cells.stored is None else ~np.isnan(cells.stored)
        spelled = pc.if_else(marks | stored, None, cells.text)
        readings = self._read(spelled, stored.sum())
        if readings is None:
            return text_column(name, cells.text)
        if cells.stored is not None and readings.type == "number":
            readings.values = {
                mark: np.where(stored, cells.stored, v) for mark, v in readings.values.items()
            }
        strays = flags(cells.text.is_valid()) & ~marks & np.isnan(readings.best)
        if readings.proven:
            self._proven.add(readings.proven)
        if problem := self._problem(cells.text, readings, np.flatnonzero(strays)):
            return text_column(name, cells.text, problem)
        if marks.any():
            found = listed([*map(quoted, cells.text.filter(marks).unique().to_pylist())])
            readings.habits.append(f"{found} stood for an empty cell")
        if readings.ambiguous:
            return _Doubt(name, cells.text, readings)
        if readings.proven not in (None, "point"):
            readings.habits.append(f"the cells show {MEANINGS[str(readings.proven)]}")
        return self._accept(name, readings)

    def _read(self, spelled: pa.Array, stored: int) -> Readings | None:
        """As numbers or as dates, whichever fits more of a sample; None if under half fit."""
        filled = np.flatnonzero(flags(spelled.is_valid()))
        sample = spelled.take(filled[:: max(1, len(filled) // SAMPLE)])
        if stored + len(filled) * _share(read_numbers(sample, None)) >= (stored + len(filled)) / 2:
            return read_numbers(spelled, self._options.decimal)
        if _share(read_dates(sample, None)) >= 0.5:
            return read_dates(spelled, self._options.dates)
        return None

    def _problem(self, text: pa.Array, readings: Readings, strays: Offsets) -> str | None:
        if len(strays):
            more = f", the first of {len(strays):,} such cells" if len(strays) > 1 else ""
            place = self._place(text, strays[0])
            option = OPTIONS[readings.type]
            if given := getattr(self._options, option):
                return f"does not fit ?{option}={given}: {place}{more}"
            advice = "correct or empty it, or set ?header=, ?first_row= or ?last_row="
            return f"is mostly {readings.type}s, but {place}{more}; {advice}"
        if readings.clash is not None:
            return f"mixes units: {self._place(text, readings.clash)}, unlike the rows above it"
        return None

    def _resolve(self, doubt: _Doubt) -> Column:
        readings, option = doubt.readings, OPTIONS[doubt.readings.type]
        index = readings.first_doubt()
        place = self._place(doubt.text, index)
        if likely := self._likely(readings, doubt.text[index].as_py()):
            convention, reason = likely
            [other] = readings.values.keys() - {convention}
            readings.settle(convention)
            assumed = f"were read with {MEANINGS[convention]}, {reason} (else ?{option}={other})"
            readings.habits.append(f"cells with two possible values {assumed}")
            return self._accept(doubt.name, readings)
        choices = " or ".join(f"?{option}={convention}" for convention in readings.values)
        problem = f"can be read in two ways: {place}; send the file again with {choices}"
        return text_column(doubt.name, doubt.text, problem)

    def _likely(self, readings: Readings, example: str) -> tuple[str, str] | None:
        if len(shown := self._proven & readings.values.keys()) == 1:
            return shown.pop(), "as in the file's other columns"
        if shown:
            return None
        if readings.type == "date" and example.split()[0].count(".") == 2:
            return "day-first", "as is usual with dots"
        if readings.type == "number" and self._comma_separated and "," not in example:
            return "point", "as is usual between commas"
        return None

    def _accept(self, name: str, readings: Readings) -> Column:
        for habit in readings.habits:
            self._habits[habit].append(quoted(name))
        return Column(name, readings.type, readings.best)

    def _place(self, text: pa.Array, index: int) -> str:
        return f"row {self._row_numbers[index]} holds {quoted(text[index].as_py())}"


def is_value(text: pa.Array) -> Flags:
    """Which cells are a number or a date by some convention."""
    numbers = is_number(text)
    return numbers | is_date(pc.if_else(numbers, None, text))


def _share(readings: Readings) -> float:
    return float(np.mean(~np.isnan(readings.best))) if len(readings.best) else 1.0
