"""Recognising a table's layout from its first rows."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple

from mortcore.data import vocabulary
from mortcore.data.experience import SEXES
from mortcore.data.files import CutOff
from mortcore.data.grids import Field, Grid, Page, Row, label
from mortcore.data.hints import Hints
from mortcore.data.numbers import Position, is_group, is_numeric, position
from mortcore.data.titles import USE_INSTEAD, Title, parse_title
from mortcore.errors import DataError

HEADERLESS = "HMD's, without its header"
_KEYS = ("year", "age", "sex", "name", "cohort", "quantity")
_OTHER_AXIS = {"year": "age", "age": "year"}
_HEADERLESS_COLUMNS = {3: ["Total"], 5: ["Female", "Male", "Total"]}
_COHORT_NAME = re.compile(r"(?<![a-zA-Z])c(Death|Expos|Mx)|(?i:^c(death|expos|mx)|cohort)")
_COHORT_TITLE = re.compile(r"(?i)(by|\()\s*(birth )?cohort|by year of birth")
_MAP_THEM = (
    "If they have other names, map them with --column deaths=NAME or the setting data.columns"
)


class NotData(DataError):
    """The file is of another kind. In a folder, it is passed over."""


class Values(NamedTuple):
    """A column of numbers. What its heading does not say is None."""

    place: int
    heading: str
    quantity: str | None = None
    sex: str | None = None
    #: In a matrix, its year or age.
    position: Position | None = None


@dataclass(frozen=True)
class Layout:
    name: str
    grid: Grid
    #: How many rows stand above the data, and how many of those above the header.
    start: int
    n_titles: int
    width: int
    #: The places of the columns that label rows.
    keys: dict[str, int]
    values: list[Values]
    caution: str | None = None

    @cached_property
    def title(self) -> Title | None:
        return _title(self.grid, self.n_titles)

    @property
    def labels(self) -> list[str]:
        """What may say which quantity and sex it holds, the most telling first."""
        grid = self.grid
        above = [] if self.title else [grid.text(row) for row in grid.head[: self.n_titles]]
        stem = PurePath(grid.name.removesuffix(f", sheet {grid.sheet}")).stem
        return [grid.sheet, *above[:1], stem, *above[1:]]

    @cached_property
    def quantity(self) -> str | None:
        """Of the columns whose headings do not say."""
        if self.title:
            return self.title.quantity
        if re.search(r"(^|[./\\])population\.txt$", self.grid.name, re.IGNORECASE):
            return "january"
        found = [quantity for text in self.labels if (quantity := vocabulary.quantity_in(text))]
        # "Population of France" may head deaths, and a later line may say "at 1 January".
        found.sort(key=lambda quantity: quantity == "population")
        return next(iter(found), None)


def layout_of(page: Page, hints: Hints) -> Layout:
    """Raises NotData, with what the page holds instead."""
    words = page[-1]
    if not words.head:
        raise CutOff(f"{words.name}: the file is empty")
    if (title := _title(words, 3)) and title.quantity is None:
        raise NotData(f"{words.name}: {title.refusal}")
    for recognise in (_long, _headerless, _matrix):
        for grid in page:
            for index in range(len(grid.head)):
                if layout := recognise(grid, index, hints):
                    return _unless_cohorts(layout)
    if title and len(words.head) <= 2:
        raise CutOff(f"{words.name}: no rows follow the title")
    first = max((grid.head[0].fields for grid in page if grid.head), key=len)
    raise NotData(
        f"{words.name}: no header with a year and an age was found, nor a matrix with both. It "
        f"starts {', '.join(map(label, first[:8]))[:120]!r}. {_MAP_THEM}"
    )


def meanings(
    headings: list[Field], ours: Callable[[str], str | None]
) -> Iterator[tuple[int, str, str | None]]:
    """The place, meaning and sex of each heading that has one. The user's word is final."""
    settled: set[str] = set()
    places = {place: label(field) for place, field in enumerate(headings)}
    for source in ("user", "usual", "weak"):
        found = []
        for place, text in places.items():
            meaning, sex = ours(text), None
            if source != "user":
                meaning, sex = vocabulary.heading(text, weak=source == "weak")
            elif meaning in SEXES:
                meaning, sex = "value", meaning
            if meaning and (meaning not in settled or sex):
                found.append((place, meaning, sex))
        for place, meaning, _ in found:
            settled |= {meaning}
            del places[place]
        yield from found


def _row_name_shift(grid: Grid, index: int) -> int:
    """1 where R has written row names under no heading."""
    header, rows = grid.head[index], grid.head[index + 1 : index + 4]
    if grid.lines is None or not rows:
        return 0
    longer = all(len(row.fields) == len(header.fields) + 1 for row in rows)
    # Between commas, a field too many is as likely half of a number.
    plain = grid.delimiter == "," and not grid.text(rows[0]).startswith('"')
    if plain and not position(header.fields[0], "year") and not position(header.fields[0], "age"):
        return 0
    return int(longer and any(row.fields[-1] != "" for row in rows))


def _title(grid: Grid, n_rows: int) -> Title | None:
    return next(filter(None, (parse_title(grid.text(row)) for row in grid.head[:n_rows])), None)


def header_at(grid: Grid, index: int) -> list[Field] | None:
    """None if the row below is plainly split otherwise."""
    fields: list[Field] = [""] * _row_name_shift(grid, index)
    fields += grid.head[index].fields
    while fields and fields[-1] == "":
        fields.pop()
    below = grid.head[index + 1 : index + 4]
    if grid.delimiter and below and all(len(row.fields) < len(fields) for row in below):
        return None if grid.delimiter == "\t" or len(below[0].fields) == 1 else fields
    return fields


def _long(grid: Grid, index: int, hints: Hints) -> Layout | None:
    if not (headings := header_at(grid, index)) or len(headings) > 300:
        return None
    found = list(meanings(headings, hints.ours))
    kinds = {meaning for _, meaning, _ in found}
    below = grid.head[index + 1 : index + 4]
    if "age" not in kinds or not kinds & {"year", "cohort"}:
        return None
    # A title such as "Deaths by age and year" names both too, and so may a matrix's corner.
    age = next(place for place, meaning, _ in found if meaning == "age")
    if below and not any(re.search(r"\d", _at(row, age)) for row in below):
        return None
    if sum(bool(position(field, "year") or position(field, "age")) for field in headings) > 2:
        return None
    if grid.lines and not grid.delimiter and {"by", "and", "per"} & {*map(label, headings)}:
        return None

    place_of_header = f"{grid.where} {grid.head[index].number}"
    keys: dict[str, int] = {}
    values: list[Values] = []
    for place, meaning, sex in found:
        if meaning == "population" and below and not is_numeric(_at(below[0], place)):
            meaning = "name"
        quantity = None if meaning == "value" else meaning
        if meaning in keys.keys() - {"name"} or any(v[2:4] == (quantity, sex) for v in values):
            raise DataError(f"{place_of_header}: two columns are '{meaning}'. {_MAP_THEM}")
        if meaning in _KEYS:
            keys.setdefault(meaning, place)
        elif meaning == "value" or vocabulary.side_of(meaning):
            values.append(Values(place, label(headings[place]), quantity, sex))
    _refuse_other_kinds(grid.name, headings, keys, values)
    values = [column for column in values if column.quantity] or values
    if "sex" in keys:
        values = [c._replace(sex=None) for c in values if c.sex in (None, "total")]
    if not values:
        raise NotData(
            f"{grid.name}: has the columns {', '.join(map(label, headings))[:200]}, and none is "
            f"deaths or exposure. {_MAP_THEM}"
        )
    is_hmd = all(column.sex and not column.quantity for column in values)
    name = "HMD period 1x1" if is_hmd else "long table"
    return Layout(name, grid, index + 1, index, len(headings), keys, values)


def _refuse_other_kinds(
    name: str, headings: list[Field], keys: dict[str, int], values: list[Values]
) -> None:
    given = {label(field).lower() for field in headings}
    named = {vocabulary.heading(column.heading, weak=False)[0] for column in values}
    if given & {"lx", "qx"} and "deaths" not in named and ("lx" in given or "rate" not in named):
        raise NotData(f"{name}: is a life table, with lx or qx, {USE_INSTEAD}")
    if "year" not in keys:
        raise NotData(f"{name}: is by cohort, with no calendar year, {USE_INSTEAD}")


def _headerless(grid: Grid, index: int, hints: Hints) -> Layout | None:
    """Year, age, and the values. Only titles may stand above."""
    rows = [[f for f in row.fields if f != ""] for row in grid.head[index : index + 3]]
    width = len(rows[0])
    if not 3 <= width <= 6 or len(rows) < 2 or (index and not _title(grid, index)) or index > 2:
        return None
    for fields in rows[:2]:
        if len(fields) != width or not all(map(is_numeric, fields[2:])):
            return None
        if not all(
            position(f, a) or is_group(f) for f, a in zip(fields, _OTHER_AXIS, strict=False)
        ):
            return None
    if width == 6 and position(rows[0][2], "year"):
        raise NotData(f"{grid.name}: holds Lexis triangles, {USE_INSTEAD}")
    if width not in _HEADERLESS_COLUMNS:
        raise NotData(f"{grid.name}: has no header: add a line that names its {width} columns")
    names, skipped = _HEADERLESS_COLUMNS[width], grid.head[index].fields.index(rows[0][0])
    values = [
        Values(place, name, None, name.lower() if width == 5 else None)
        for place, name in enumerate(names, skipped + 2)
    ]
    caution = f"has no header: its columns are taken as Year, Age, {', '.join(names)}"
    keys = {"year": skipped, "age": skipped + 1}
    return Layout(HEADERLESS, grid, index, index, skipped + width, keys, values, caution)


def _matrix(grid: Grid, index: int, hints: Hints) -> Layout | None:
    below = grid.head[index + 1 : index + 4]
    if not below or not (headings := header_at(grid, index)) or len(headings) > 3000:
        return None
    for across, down in _OTHER_AXIS.items():
        places = [j for j, f in enumerate(headings) if j and (position(f, across) or is_group(f))]
        if len(places) < 2 or places[0] > 4 or places[-1] - places[0] >= len(places):
            continue
        keys = {m: j for j, m, _ in meanings(headings[: places[0]], hints.ours) if m in _KEYS}
        keys.pop(across, None)
        is_named = down in keys
        # Of unnamed columns, an index comes before the labels.
        unnamed = [j for j in range(places[0]) if j not in keys.values()]
        if not is_named and unnamed:
            keys[down] = unnamed[-1]
        if "cohort" in keys and not is_named:
            raise NotData(f"{grid.name}: is by cohort, with no calendar year, {USE_INSTEAD}")
        firsts = [_at(row, keys[down]) for row in below[:2]] if down in keys else []
        labelled = [f for f in firsts if position(f, down) or is_group(f)]
        if not labelled or not (firsts[0] in labelled or vocabulary.is_total(firsts[0])):
            continue
        if grouped := [headings[j] for j in places if is_group(headings[j])]:
            raise NotData(
                f"{grid.name}: has {across}s in groups, such as {grouped[0]}, {USE_INSTEAD}"
            )
        values = [
            Values(j, f"{across} {label(headings[j])}", position=position(headings[j], across))
            for j in places
        ]
        numbers = [column.position.value for column in values if column.position]
        if len({later > before for before, later in pairwise(numbers)}) > 1 and index:
            continue
        if not all(vocabulary.is_total(field) for field in headings[places[-1] + 1 :]):
            raise DataError(
                f"{grid.where} {grid.head[index].number}: a column is headed "
                f"{label(headings[places[-1] + 1])[:40]!r}; expected a single {across}, or Total"
            )
        layout = Layout(
            f"{down}-by-{across} matrix", grid, index + 1, index, len(headings), keys, values
        )
        if (down, labelled[0], is_named) == ("age", "1", False) or (across, numbers[0]) == (
            "age",
            1,
        ):
            return replace(layout, caution="its ages start at 1: check that they are no mere count")
        return layout
    return None


def _unless_cohorts(layout: Layout) -> Layout:
    """By cohort, HMD's layout is the same, with the year of birth under Year."""
    stem = PurePath(layout.grid.name).name
    by_name = layout.name != "long table" and _COHORT_NAME.search(stem)
    if not layout.title and (by_name or any(map(_COHORT_TITLE.search, layout.labels))):
        raise NotData(f"{layout.grid.name}: by its name or title, is by cohort, {USE_INSTEAD}")
    if layout.name != "long table" and re.search(r"(?<![a-z])qx(?![a-z])", stem.lower()):
        raise NotData(f"{layout.grid.name}: by its name, holds a life table's qx, {USE_INSTEAD}")
    return layout


def _at(row: Row, place: int) -> str:
    return label(row.fields[place]) if place < len(row.fields) else ""
