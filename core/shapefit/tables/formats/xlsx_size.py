"""Measures a workbook before it is opened, as a guard against decompression bombs.

calamine holds a sheet as a full rectangle, with a copy of a shared text in each cell that
uses it. So a few kilobytes, with one cell in a far corner, could ask for any amount of memory.
"""

import io
import re
import zipfile
from array import array
from functools import lru_cache
from xml.parsers import expat

from shapefit.tables.errors import TableError
from shapefit.tables.options import TableLimits

PARTS = re.compile(r"(?i)(xl[/\\]|_rels[/\\]|\[Content_Types\]).*\.(xml|rels)")
MAX_PARTS = 10_000


def checked_copy(archive: zipfile.ZipFile, limits: TableLimits) -> io.BytesIO:
    """Checks a workbook's XML against the limits, and returns an uncompressed copy of it.

    Opening the copy ensures that what is opened is what has been measured.
    """
    parts = {part.filename: part for part in archive.infolist() if PARTS.fullmatch(part.filename)}
    if len(parts) > MAX_PARTS:
        raise TableError(f"is a workbook of over {MAX_PARTS:,} parts; save the one sheet alone")
    limits.check_bytes(sum(part.file_size for part in parts.values()))
    copy, text_sizes = io.BytesIO(), array("q")
    with zipfile.ZipFile(copy, "w") as target:
        for name in sorted(parts, key=lambda name: "sharedstrings" not in name.lower()):
            scanner = _PartScanner(text_sizes, limits)
            with archive.open(parts[name]) as source, target.open(name, "w") as sink:
                while block := source.read(2**20):
                    scanner.parser.Parse(block)
                    scanner.check()
                    sink.write(block)
    copy.seek(0)
    return copy


class _PartScanner:
    """Measures one XML part as it streams: its shared strings, or a sheet's extent and text."""

    def __init__(self, text_sizes: "array[int]", limits: TableLimits) -> None:
        self._text_sizes, self._limits = text_sizes, limits
        self._row = self._column = self._height = self._width = self._text_bytes = 0
        self._shared = False
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.StartDoctypeDeclHandler = _refuse_doctype

    def check(self) -> None:
        """Raises TableTooLargeError if what has been parsed so far is past a limit."""
        self._limits.check_sheet(self._height, self._width)
        self._limits.check_bytes(self._text_bytes)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "c":
                letters = (place := attributes.get("r", "")).rstrip("0123456789")
                self._column = _column_number(letters) if letters else self._column + 1
                self._row = int(place[len(letters) :] or self._row)
                self._shared = attributes.get("t") == "s"
                self.parser.CharacterDataHandler = None
            case "v" | "is":  # a cell with only a colour or a border takes no room
                self._height = max(self._height, self._row)
                self._width = max(self._width, self._column)
                if self._shared:
                    self.parser.CharacterDataHandler = self._use_text
            case "row":
                self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            case "si":
                self._text_sizes.append(0)
                self.parser.CharacterDataHandler = self._extend_text

    def _extend_text(self, text: str) -> None:
        self._text_sizes[-1] += len(text)

    def _use_text(self, index: str) -> None:
        if index.strip():
            self._text_bytes += self._text_sizes[int(index)]


@lru_cache(maxsize=2**14)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell's address is wrong")
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _refuse_doctype(*_declaration: object) -> None:
    raise ValueError("a part declares a document type")
