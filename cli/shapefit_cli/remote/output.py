"""Prints results to standard output, and notes and warnings to standard error."""

import csv
import re
import sys
from collections.abc import Iterable, Sequence

import click
from rich.cells import cell_len

# Patterns for the API's fields in the service's messages, and the flags that replace them.
REWORDINGS = {
    r"(?<= )\?([a-z]+)_row=": r"--\1-row ",
    r"(?<= )\?(encoding|separator|decimal|dates|sheet|header)=": r"--\1 ",
    r"(--[a-z-]+) (?=[ ,.;)]|$)": r"\1",
    r"(?<= )/table/columns/(\w+)": r"--column \1=NAME",
    r"`(spot|expiry|type|rate|smoothness)`": r"--\1",
    r"`(as|dividend)_(of|yield)`": r"--\1-\2",
    r"`forwards`": "--forward",
    r'`?"missing": "drop"`?': "--missing drop",
    r"\bsolver\.time_limit": "--time-limit",
    r"\bsolver\.tolerance": "--tolerance",
    r'`?"?\bridge"?: "cv"`?': "--ridge cv",
    r'`?"smooth": true`?': "--smooth",
    r'`?"?\bextrapolate"?: true`?': "--extrapolate",
}


def reword_as_flags(message: str) -> str:
    """Replace the API's fields in a message by the flags that set them."""
    for pattern, replacement in REWORDINGS.items():
        message = re.sub(pattern, replacement, message)
    return message


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file or a user cannot steer a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def print_messages(kind: str, messages: Iterable[str]) -> None:
    """Print messages to standard error, each after its kind, such as "Note" or "Warning"."""
    for message in messages:
        click.echo(f"{kind}: {printable(reword_as_flags(message))}", err=True)


def print_aligned(rows: Iterable[Sequence[object]]) -> None:
    """Print rows in aligned columns, with a dash for None."""
    table = [_cells(row) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        padded = (c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True))
        click.echo("  ".join(padded).rstrip())


def print_listing(rows: Iterable[Sequence[object]]) -> None:
    """Print rows aligned on a terminal, and separated by tabs in a pipe, for `cut` and `awk`."""
    if sys.stdout.isatty():
        return print_aligned(rows)
    for row in rows:
        click.echo("\t".join(_cells(row)))
    return None


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    sys.stdout.flush()  # while click can still catch a closed pipe


def _cells(row: Sequence[object]) -> list[str]:
    return ["-" if cell is None else printable(str(cell)) for cell in row]
