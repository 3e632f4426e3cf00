"""XTbML, the XML format of the Society of Actuaries' library of tables."""

import math
import re
from collections.abc import Iterator
from itertools import count
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import pandas as pd

from mortcore.errors import DataError
from mortcore.readers.formats.files import RawFile, check_size
from mortcore.readers.tables import words
from mortcore.readers.tables.parts import Part
from mortcore.readers.words.numbers import RANGES
from mortcore.readers.words.plain_text import Phrases, any_of, plain

#: The largest published file has under 1 MB.
MAX_BYTES, MAX_ELEMENTS, MAX_DEPTH, MAX_TABLES = 20_000_000, 500_000, 20, 200
#: Each kind's codes of ContentType, and the words that go with them.
_CONTENT: dict[words.Kind, tuple[set[str], Phrases]] = {
    "improvement": ({"22"}, any_of("projection scale|improvement")),
    "mortality": (
        {"1", "2", "3", "4", "57", "78", "83", "84", "85"},
        any_of("mortality|life table|group life|cso"),
    ),
}
_AXES = {
    "age": any_of("ages?"),
    "duration": any_of(r"du\w+tion|policy year"),
    "year": any_of("years?"),
}
_RANGES = RANGES | {"duration": (0, 130)}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def is_xml(file: RawFile) -> bool:
    start = file.content[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return bool(re.match(rb"<[?!A-Za-z]", start))


def xtbml_parts(file: RawFile) -> list[Part]:
    """A select table and the ultimate one that follows it are one part."""
    root = _tree(file)
    if root.tag != "XTbML" or not (tables := root.findall("Table")):
        raise DataError(f"{file.name}: is XML, but has no Table within an XTbML element")
    if len(tables) > MAX_TABLES:
        raise DataError(f"{file.name}: has more than the limit of {MAX_TABLES} tables")
    title, kind = _text(root, "ContentClassification/TableName"), _kind(root, file.name)
    parts: list[Part] = []
    for number, table in enumerate(tables, 1):
        part = _part(table, title, file.name, number)._replace(kind=kind)
        if parts and parts[-1].cells["duration"].all() and parts[-1].sexes == part.sexes:
            part = parts.pop().plus(part, part.label)
        parts.append(part)
    return [parts[0]._replace(label=title)] if len(parts) == 1 and title else parts


def _tree(file: RawFile) -> Element:
    """Entities can be declared only in a DTD, so refusing that rules them out too."""
    check_size(file.name, len(file.content), MAX_BYTES)
    builder, parser, counter, depth = TreeBuilder(), expat.ParserCreate(), count(1), 0

    def refuse(*_: object) -> None:
        raise DataError(f"{file.name}: has a DOCTYPE, which is not safe to read: remove it")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH or next(counter) > MAX_ELEMENTS:
            raise DataError(
                f"{file.name}, line {parser.CurrentLineNumber}: is beyond the limit of "
                f"{MAX_ELEMENTS:,} elements, or of {MAX_DEPTH} inside one another"
            )
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = refuse, builder.data
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(file.content.lstrip(), True)
    except DataError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise DataError(f"{file.name}: is damaged or cut off ({error}): copy it again") from error
    return builder.close()


def _text(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def _kind(root: Element, name: str) -> words.Kind | None:
    if (content := root.find("ContentClassification/ContentType")) is None:
        return None
    code, said = content.get("tc", "").strip(), _text(content, ".")
    for kind, (codes, pattern) in _CONTENT.items():
        if (code in codes or not code) and (pattern.search(plain(said)) or (code and not said)):
            return kind
    raise DataError(
        f"{name}: its ContentType is {said[:60]!r} (code {code[:10] or 'none'}), which is neither "
        "mortality from all causes nor its improvement"
    )


def _part(table: Element, title: str, name: str, number: int) -> Part:
    where, label = f"{name}, table {number}", _text(table, "MetaData/TableDescription") or title
    if not re.fullmatch(r"0*\.?0*", factor := _text(table, "MetaData/ScalingFactor")):
        raise DataError(
            f"{where}: has a ScalingFactor of {factor[:20]}: give the rates themselves, with 0"
        )
    declared = [_axis(own, where) for own in table.findall("MetaData/AxisDef")]
    rows = [
        _cell(declared, keys, text, where)
        for axis in table.findall("Values/Axis")
        for keys, text in _values(axis, ())
    ]
    if not rows:
        raise DataError(f"{where}: has no rates")
    if len({len(row) for row in rows}) > 1:
        raise DataError(f"{where}: some of its rates lie on fewer axes than others")
    cells, cautions, refusal = pd.DataFrame(rows), [], ""
    # A select period of one year may be declared as an axis, and yet not be nested.
    ends = [_text(own, "MaxScaleValue") for own in table.findall("MetaData/AxisDef")]
    if "duration" not in cells and ("duration", "1") in zip(declared, ends, strict=True):
        cells["duration"] = 1
    if "duration" in cells and cells["duration"].min() == 0:
        cells["duration"] += 1
        cautions.append("its durations start at 0, and are numbered from 1 here")
    if other := words.OTHER_RATES.search(plain(title)):
        refusal = f"by {other[0]!r} in its name, {title!r} is neither q nor yearly improvement"
    if "year" in cells and words.BY_BIRTH.search(plain(f"{title} {label}")):
        refusal = f"{title!r} seems to be by year of birth: give rates by calendar year"
    absent = {axis: 0 for axis in ("duration", "year") if axis not in cells}
    # A blend's description may name only one of its sexes.
    sex = words.sex_named(f"{title} {label}") or words.sex_named(label) * (label not in title)
    cells = cells.assign(**absent, sex=sex, place=f"table {number}")
    return Part(label, cells, None, tuple(cautions), refusal)


def _axis(definition: Element, where: str) -> str:
    said = _text(definition, "AxisName") or definition.get("id", "")
    for axis, pattern in _AXES.items():
        if pattern.search(plain(said)) and not words.BY_BIRTH.search(plain(said)):
            return axis
    raise DataError(f"{where}: has an axis {said[:40]!r}; expected age, duration or calendar year")


def _values(element: Element, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """The nesting says which axes there are: a table may declare more."""
    if "t" in element.attrib or element.tag == "Y":
        keys = (*keys, element.get("t", "").strip())
    if element.tag == "Y" and (text := (element.text or "").strip()):
        yield keys, text
    for child in element:
        yield from _values(child, keys)


def _cell(axes: list[str], keys: tuple[str, ...], text: str, where: str) -> dict[str, float]:
    used = dict(zip(axes, keys, strict=False))
    if len(used) != len(keys) or "age" not in used or len(keys) > 2:
        raise DataError(
            f"{where}: has rates on {len(keys)} axes, and declares {', '.join(axes) or 'none'}; "
            "expected age, alone or with duration or year"
        )
    for axis, key in used.items():
        low, high = _RANGES[axis]
        if not (key.isdecimal() and len(key) < 9 and low <= int(key) <= high):
            raise DataError(f"{where}: {axis} is {key[:20]!r}; expected one from {low} to {high}")
    if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
        cell = ", ".join(f"{axis} {key}" for axis, key in used.items())
        raise DataError(f"{where}: the rate at {cell} is {text[:40]!r}; expected a number")
    return {axis: int(key) for axis, key in used.items()} | {"value": value}
