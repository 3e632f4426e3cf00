"""Numbers, years and ages in the ways that people write them."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np

from mortcore.arrays import Floats
from mortcore.data.grids import Field, Grid, Row, label
from mortcore.errors import DataError

_MISSING = {"", ".", "..", "...", "…", ":", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a"}
_GAPS = " \u00a0\u202f\u2009'\u2019"
_OTHER = {".": ",", ",": "."}
_PATTERNS = {
    mark: re.compile(
        rf"[+\u2212-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GAPS}]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_TO_PLAIN = {
    mark: str.maketrans({mark: ".", "\u2212": "-"} | dict.fromkeys(other + _GAPS))
    for mark, other in _OTHER.items()
}
_POSITION = re.compile(
    r"(?:x|y|yr|year|age)?[ _.]?(\d[,. ]\d{3}(?<!000)|\d{1,4})(?:[.,]0*)?"
    r"(?: ?(?:years?|yrs?|ans?))? ?([+-]|(?:and|or|&) (?:over|older|above|more)|plus)?",
    re.ASCII,
)
_GROUP = re.compile(r"\D{0,4}\d+ ?(-|\u2013|to) ?\d+\D{0,6}")
_LARGEST = 1e100
RANGES = {"year": (1000, 2999), "age": (0, 130)}


class Position(NamedTuple):
    value: int
    #: + for an open age group. HMD's populations have a year twice, - and +, where borders moved.
    mark: str


def position(field: Field, axis: str) -> Position | None:
    """The single year or age that a field names, if it does."""
    text = label(field).lower()
    match = _POSITION.fullmatch("0" if text in ("<1", "under 1") else text)
    if not match or (isinstance(field, float) and not field.is_integer()):
        return None
    value, mark = int(re.sub(r"\D", "", match[1])), match[2] or ""
    low, high = RANGES[axis]
    if not low <= value <= high or (axis, mark) == ("age", "-"):
        return None
    return Position(value, mark if mark in "+-" else "+")


def is_group(field: Field) -> bool:
    return bool(_GROUP.fullmatch(label(field)))


def is_numeric(field: Field) -> bool:
    """A number under either decimal mark, or the mark of a missing one."""
    if isinstance(field, float) or field.lower() in _MISSING:
        return True
    return any(pattern.fullmatch(field) for pattern in _PATTERNS.values())


def read_numbers(
    grid: Grid, rows: Sequence[Row], columns: Mapping[int, str], decimal: str | None
) -> Floats:
    """Axes (row, column), with NaN where missing. `columns` has each one's name by its place."""
    fields = [[row.fields[place] for row in rows] for place in columns]
    if decimal != "," and (plain := _plain_numbers(fields)) is not None:
        return plain
    distinct = [set(column) for column in fields]
    every = set().union(*distinct)

    def first(faulty: set[Field]) -> str:
        row, place = next((r, c) for r in rows for c in columns if r.fields[c] in faulty)
        return f"{grid.where} {row.number}: {columns[place]} is {label(row.fields[place])[:40]!r}"

    marked = {f for f in every if isinstance(f, str) and ("." in f or "," in f)}
    fits = {mark: set(filter(pattern.fullmatch, marked)) for mark, pattern in _PATTERNS.items()}
    mark = decimal or _decimal_mark(fits, distinct, grid)
    if mark is None:
        raise DataError(
            f"{first({*fits['.']})}, in which the mark could be for decimals or for thousands: "
            "save the file without thousands separators, and declare decimal as '.' or ','"
        )
    values: dict[Field, float] = {}
    for field in every:
        if isinstance(field, float):
            values[field] = field
        elif field in fits[mark] or (field not in marked and _PATTERNS[mark].fullmatch(field)):
            values[field] = float(field.translate(_TO_PLAIN[mark]))
        else:
            values[field] = math.nan if field.lower() in _MISSING else math.inf
    if faulty := {field for field, value in values.items() if abs(value) > _LARGEST}:
        raise DataError(
            f"{first(faulty)}; expected a number with a decimal "
            f"{'point' if mark == '.' else 'comma'}, or NA if it is missing"
        )
    return np.array([[values[field] for field in column] for column in fields]).T


def _plain_numbers(columns: list[list[Field]]) -> Floats | None:
    """The quick way, for nothing but digits and points that are plainly decimal, as in HMD's."""
    with suppress(TypeError, ValueError):
        text = "\n".join(chain(*columns)) + "\n"  # type: ignore[arg-type]
        if re.fullmatch(r"[0-9.\n]*", text) and re.search(r"\.\d\d?\n", text):
            fields = ["nan" if field == "." else field for field in text[:-1].split("\n")]
            values = np.array(fields, float).reshape(len(columns), len(columns[0])).T
            return None if (values > _LARGEST).any() else values
    return None


def _decimal_mark(fits: dict[str, set[str]], columns: list[set[Field]], grid: Grid) -> str | None:
    """None where every marked number, like 1.234, can be read both ways."""
    points, commas = (len(fits[mark] - fits[_OTHER[mark]]) for mark in ".,")
    if points or commas or not fits["."]:
        return "," if commas > points else "."
    marks = {mark for mark in ".," for field in fits["."] if mark in field}
    if len(marks) > 1:
        return None
    mark = marks.pop()
    if grid.delimiter == ",":
        return "."
    for column in columns:
        marked = fits["."] & column
        digits = {len(f) for f in column if isinstance(f, str) and f.isdigit()}
        if marked and max(digits, default=0) > 3:
            return mark
        # Decimals that are padded with zeros would be written for whole numbers too.
        if 3 in digits and any(field.endswith("0") for field in marked):
            return _OTHER[mark]
    # Programs that align with blanks write no thousands.
    return "." if mark == "." and grid.lines is not None and grid.delimiter is None else None
