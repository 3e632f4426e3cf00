"""Small tables that users give beside their mortality data: annuitants, and interest rates."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, Mask
from mortcore.data import files, vocabulary
from mortcore.data.columns import read_numbers
from mortcore.data.experience import SEXES
from mortcore.data.grids import Grid, Row, pages_of
from mortcore.data.headers import header_at, keys_by_content, meanings
from mortcore.data.hints import Decimal, check_columns, mapped
from mortcore.data.text import Field, label
from mortcore.errors import DataError, one_of

Listed = str | PathLike[str] | pd.DataFrame | files.RawFile
#: What may stand beside a number in each column, as a pattern, and what to divide it by.
_UNITS = {
    "rate": {"%": 100},
    "maturity": {"y|yrs?|years?": 1, "m|mo|months?": 12},
    "amount": {"[€£$¥]|eur|gbp|usd|chf": 1},
}
_MAP_THEM = "The data must follow it directly. If they have other names, map them with columns"
_OTHER_LIFE = re.compile(r"spouse|partner|depend|beneficiar|second|joint|2", re.IGNORECASE)


@dataclass(frozen=True)
class Listing:
    grid: Grid
    rows: list[Row]
    #: Each column's place, by our name for it.
    places: dict[str, int]
    headings: list[Field]
    #: The text above the header.
    title: str
    ours: Callable[[str], str | None]
    decimal: Decimal | None

    @classmethod
    def read(
        cls,
        source: Listed,
        needed: Sequence[str],
        optional: Sequence[str] = (),
        columns: Mapping[str, str] | None = None,
        decimal: Decimal | None = None,
    ) -> "Listing":
        """From the one sheet whose header has the columns needed."""
        columns = {} if columns is None else columns
        check_columns(columns, (*needed, *optional, *(SEXES if "sex" in optional else ())))
        one_of(decimal, "decimal", (*get_args(Decimal), None))
        if isinstance(source, str | PathLike):
            source = files.load(Path(source).expanduser())
        elif not isinstance(source, files.RawFile | pd.DataFrame):
            raise DataError(f"expected a path or a DataFrame, not {type(source).__name__}")
        ours, pages = partial(mapped, columns), pages_of(source)
        found = []
        for page in pages:
            headers = (
                (grid, index, headings, places)
                for grid in page
                for index in range(len(grid.head))
                if (headings := header_at(grid, index))
                and (places := _places(grid, index, headings, ours, needed, optional))
            )
            found += [header] if (header := next(headers, None)) else []
        if len(found) != 1:
            name = source.name if isinstance(source, files.RawFile) else "the DataFrame"
            raise DataError(
                f"{name}: {'several sheets have' if found else 'no header was found with'} the "
                f"columns {', '.join(needed)}. " + ("Keep one" if found else _MAP_THEM)
            )
        grid, index, headings, places = found[0]
        rows = grid.body(index + 1, len(headings))
        rows = [row for row in rows if not _is_totals_row(row, places[needed[0]])]
        # A spreadsheet's sums may take in the ages too.
        if rows and 0 not in places.values() and _says_total(rows[-1].fields[0]):
            rows.pop()
        if not rows:
            raise DataError(f"{grid.name}: no rows follow the header")
        title = " ".join(map(grid.text, grid.head[:index]))
        return cls(grid, rows, places, headings, title, ours, decimal)

    def heading(self, name: str) -> str:
        return label(self.headings[self.places[name]])

    def says(self, pattern: str, name: str) -> bool:
        """Whether the column's heading has those words."""
        return bool(re.search(pattern, " ".join(vocabulary.words(self.heading(name)))))

    def other_column(self, pattern: str) -> tuple[str, set[str]]:
        """The heading and the distinct values of the first unused column of such a name."""
        for place, heading in enumerate(map(label, self.headings)):
            is_unused = place not in self.places.values()
            if is_unused and re.fullmatch(pattern, " ".join(vocabulary.words(heading))):
                return heading, {label(row.fields[place]) for row in self.rows} - {""}
        return "", set()

    def numbers(self, name: str) -> tuple[Floats, Mask]:
        """A column's values, and which of them were written with a unit."""
        fields = [row.fields[self.places[name]] for row in self.rows]
        bare = {field: _without_unit(field, _UNITS.get(name, {})) for field in set(fields)}
        rows = [Row(row.number, [bare[f][0]]) for row, f in zip(self.rows, fields, strict=True)]
        divisors = np.array([bare[field][1] for field in fields])
        mark = self.decimal
        # Only amounts run into the thousands.
        if not mark and name != "amount":
            mark = "," if any("," in label(field) for field in bare) else "."
        values = read_numbers(self.grid, rows, {0: name}, mark)[:, 0]
        self.require(name, ~np.isnan(values), "a number")
        plain = 12 if name == "maturity" and self.says(r"\bmonths?\b", name) else 1
        return values / np.where(divisors > 0, divisors, plain), divisors > 0

    def sexes(self) -> list[str]:
        labels = [label(row.fields[self.places["sex"]]) for row in self.rows]
        initials = vocabulary.sex_initials(labels)
        known = {
            text: vocabulary.sex_of(self.ours(text) or initials.get(text.lower(), text)) or ""
            for text in set(labels)
        }
        sexes = [known[text] for text in labels]
        self.require("sex", np.array(sexes) != "", "female, male or total")
        return sexes

    def require(self, name: str, holds: Mask, expected: str) -> None:
        if not holds.all():
            number, fields = self.rows[holds.argmin()]
            found = label(fields[self.places[name]])[:40]
            raise DataError(f"{self.grid.where} {number}: {name} is {found!r}; expected {expected}")


def _without_unit(field: Field, units: Mapping[str, int]) -> tuple[Field, int]:
    """And the unit's divisor, or 0."""
    for unit, divisor in units.items():
        bare, found = re.subn(rf"(?i)^({unit})\s?|\s?({unit})$", "", label(field), count=1)
        if found:
            return bare, divisor
    return field, 0


def _places(
    grid: Grid,
    index: int,
    headings: list[Field],
    ours: Callable[[str], str | None],
    needed: Sequence[str],
    optional: Sequence[str],
) -> dict[str, int]:
    """Empty unless the row is the header."""
    alike = {"interest": "rate", "year": "maturity"}
    found = [(alike.get(m, m), place) for place, m, sex in meanings(headings, ours) if not sex]
    exact = {label(headings[place]).lower() for _, place in found}
    found = [
        (name, place)
        for name, place in found
        if name in (*needed, *optional)
        and (
            name not in exact
            or label(headings[place]).lower() == name
            or ours(label(headings[place]))
        )
    ]
    below = grid.head[index + 1 : index + 2]
    if not set(needed) <= dict(found).keys() or (
        below and not any(char.isdigit() for char in grid.text(below[0]))
    ):
        return {}
    for name in (name for name, place in found if dict(found)[name] != place):
        raise DataError(f"{grid.name}: two columns are '{name}': choose one with columns")
    others = sorted(set(range(len(headings))) - {place for _, place in found})
    others = [place for place in others if not _OTHER_LIFE.search(label(headings[place]))]
    shown = keys_by_content(grid.head[index + 1 :], others)
    return {name: place for name, place in shown.items() if name in optional} | dict(found)


def _says_total(field: Field) -> bool:
    return label(field).lower() in ("total", "totals", "grand total", "sum", "summe")


def _is_totals_row(row: Row, key: int) -> bool:
    """It says Total, and has no age or maturity."""
    has_key = any(char.isdigit() for char in label(row.fields[key]))
    return not has_key and any(map(vocabulary.is_total, row.fields))
