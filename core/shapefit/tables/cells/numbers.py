"""Numbers as people write them. Whole columns go through Arrow's string kernels."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shapefit.arrays import Flags, Floats
from shapefit.tables.cells.conventions import Readings
from shapefit.tables.cells.grid import flags
from shapefit.tables.options import DecimalMark

MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, and the other one
GLANCE = 1000  # cells in which a plain column usually shows its decimal point
CURRENCY = (
    r"(?:US|AU|CA|NZ|HK|[ACRS])\$|\p{Sc}|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN|BRL"
    r"|Rs\.?|Fr\.|kr\.?|zł|Kč|Ft|руб\.?|元|円"
)
UNIT = rf"(?P<unit>{CURRENCY}|%)"
SIGNS = (r"[−–—‐‑‒]", "-"), (r"[’‘ʼ`]", "'"), (r"\p{Cf}", "")
NEGATIVES = r"^\( ?([^-+].*?) ?\)$", r"^([^-+].*?) ?-$", r"^- (.*)$"


def _grammar(decimal: str, other: str) -> str:
    western = [rf"[1-9]\d{{0,2}}(?:[{gap}]\d{{3}})+" for gap in (other, " ", "'")]
    indian = [r"[1-9]\d?(?:,\d\d)+,\d{3}"] if other == "," else []
    whole = "|".join([r"\d+", *western, *indian])
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    return (
        rf"(?i)^[-+]?(?:(?:(?:{whole})(?:{fraction})?|[{decimal}]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)$"
    )


GRAMMARS = {mark: _grammar(*signs) for mark, signs in MARKS.items()}
BARE_NUMBER = "|".join(GRAMMARS.values())


def read_numbers(cells: pa.Array, decimal: DecimalMark | None) -> Readings:
    """`cells` are trimmed, and null where nothing is to be read."""
    if decimal != "comma" and (plain := _plain(cells, decimal)):
        return plain
    habits: list[str] = []
    bare, units = _undress(cells, habits)
    percent = flags(pc.equal(units, "%"))
    values = {mark: _values(bare, mark, percent) for mark in ([decimal] if decimal else MARKS)}
    readings = Readings("number", values, habits=habits)
    readings.clash = _clash(units, readings.best)
    if not readings.ambiguous:
        [mark] = readings.values
        if _any(bare, rf"\d[ '{MARKS[mark][1]}]\d"):
            habits.append("thousands separators were removed")
    habits += _losses(bare, readings.best)
    return readings


def is_number(cells: pa.Array) -> Flags:
    return flags(pc.match_substring_regex(_undress(cells, [])[0], BARE_NUMBER))


def _plain(cells: pa.Array, decimal: DecimalMark | None) -> Readings | None:
    """The quick way, for numbers as programs write them."""
    try:
        glance = cells[:GLANCE]
        glance.cast(pa.float64())  # fails sooner than the whole column would
        values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    pointed = glance.filter(pc.match_substring(glance, "."))
    proven = not flags(pc.match_substring_regex(pointed, GRAMMARS["comma"])).all()
    if not (proven or decimal) and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    return Readings(
        "number", {"point": values}, "point" if proven else None, _losses(cells, values)
    )


def _undress(cells: pa.Array, habits: list[str]) -> tuple[pa.Array, pa.Array]:
    """Each cell as a sign and digits, and its currency or percent sign."""
    if flags(pc.match_substring_regex(cells.drop_null(), BARE_NUMBER)).all():
        return cells, pa.nulls(len(cells), cells.type)
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, r"\p{No}", "?")  # or 10² would become 102
        cells = pc.utf8_normalize(cells, "NFKC")
        for typed, plain in SIGNS:
            cells = pc.replace_substring_regex(cells, typed, plain)
    units = pc.struct_field(pc.extract_regex(cells, UNIT), "unit")
    if units.null_count < len(units):
        cells = pc.replace_substring_regex(cells, rf"^([-+(]?) ?(?:{CURRENCY}|%) ?", r"\1")
        cells = pc.replace_substring_regex(cells, rf" ?(?:{CURRENCY}|%)([-)]?)$", r"\1")
        is_percent = units.drop_null()[0].as_py() == "%"
        habits.append("5% was read as 0.05" if is_percent else "currency signs were removed")
    if _any(cells, "|".join(NEGATIVES)):
        for negative in NEGATIVES:
            cells = pc.replace_substring_regex(cells, negative, r"-\1")
        habits.append("(5), 5- and - 5 were read as -5")
    return cells, units


def _values(bare: pa.Array, mark: str, percent: Flags) -> Floats:
    valid = flags(pc.match_substring_regex(bare, GRAMMARS[mark]))
    decimal, other = MARKS[mark]
    digits = bare.filter(valid)
    for gap, plain in ((other, ""), (" ", ""), ("'", ""), (decimal, ".")):
        digits = pc.replace_substring(digits, gap, plain)
    values = np.full(len(bare), np.nan)
    values[valid] = digits.cast(pa.float64()).to_numpy()
    if (hundredths := percent & valid).any():
        # Shifting the exponent gives the double nearest to 0.007, which 0.7 / 100 is not.
        cells = digits.filter(hundredths[valid])
        shifted = pc.replace_substring_regex(cells, r"^([-+.\d]+)$", r"\1e-2")
        scale = np.where(flags(pc.equal(cells, shifted)), 100, 1)
        values[hundredths] = shifted.cast(pa.float64()).to_numpy() / scale
    return values


def _clash(units: pa.Array, values: Floats) -> int | None:
    """Two currencies do not share a column, nor do percentages and bare numbers but zero."""
    if units.null_count == len(units):
        return None
    if pc.any(pc.equal(units, "%")).as_py():
        units = units.fill_null("")
    counted = np.flatnonzero(flags(units.is_valid()) & (np.abs(values) > 0))
    used = units.take(counted)
    others = counted[flags(pc.not_equal(used, used[0]))] if len(used) else counted
    return int(others[0]) if len(others) else None


def _losses(cells: pa.Array, values: Floats) -> list[str]:
    """What a code such as 007, or one of twenty digits, loses as a number."""
    losses = []
    if _any(cells.filter(pc.starts_with(cells, "0")), r"^0\d"):
        losses.append("leading zeros were dropped")
    if _any(cells.filter(np.abs(values) >= 2**53), r"^[-+]?\d+$"):
        losses.append("whole numbers were rounded to about 16 digits")
    return losses


def _any(cells: pa.Array, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())
