"""Turning tables of words and numbers into HTML. Whatever users wrote is escaped."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from mortcore.plots.sketch import Sketch
from mortcore.plots.svg import svg

if TYPE_CHECKING:
    from jinja2 import Environment


class Picture(NamedTuple):
    title: str
    #: A data URI; empty if the figure could not be drawn.
    source: str

    @classmethod
    def of(cls, sketch: Sketch) -> "Picture":
        return cls(sketch.title, f"data:image/svg+xml;base64,{b64encode(svg(sketch)).decode()}")


class Cell(NamedTuple):
    text: str
    #: In small print below.
    note: str = ""
    span: int = 1
    strong: bool = False
    link: str = ""


Row = list[str | Cell]


class Table(NamedTuple):
    headings: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell]]
    #: How many columns of words come before those of numbers.
    words: int = 1

    def to_frame(self) -> pd.DataFrame:
        """For the Dagster UI, with each note in brackets."""
        rows = [
            [c.text + f" ({c.note})" * bool(c.note) for c in map(_cell, row) for _ in range(c.span)]
            for row in self.rows
        ]
        return pd.DataFrame(rows, columns=[_cell(heading).text for heading in self.headings])


def _cell(value: str | Cell) -> Cell:
    return value if isinstance(value, Cell) else Cell(value)


def signature(name: str) -> str:
    """Stands near the start of the page that is written under that name."""
    return f"mortcore page: {name};"


def render(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(values).encode("utf-8", "replace")


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("assets.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["signature"] = signature
    templates.filters["cell"] = _cell
    templates.filters["sentence"] = _sentence
    return templates


def _sentence(message: str) -> str:
    """A capital goes only on a plain word, since many messages start with a name."""
    if message.split(" ")[0] in (
        "a",
        "an",
        "forecasts",
        "no",
        "skipped",
        "skipped:",
        "the",
        "there",
        "with",
    ):
        message = message[0].upper() + message[1:]
    return message.rstrip(".") + "."


def decimals(kind: str, values: "pd.Series[float] | pd.DataFrame") -> int:
    """For a headline of that kind, whose figures are to line up."""
    size = float(abs(values.to_numpy(float)[values.notna().to_numpy()]).max(initial=0))
    return 2 if kind != "price" else 0 if size >= 1000 else 3 if size >= 0.3 else 4


def number(value: float, places: int, sign: str = "") -> str:
    return "" if pd.isna(value) else f"{value:{sign}z,.{places}f}".replace("-", "\N{MINUS SIGN}")


def percent(share: float, places: int = 1) -> str:
    return "" if pd.isna(share) else f"{number(100 * share, places)}%"


def is_quoted(par_rate: float | None) -> bool:
    """A forward is quoted by its rate. A swap's premium over its own forecast is just zero."""
    return par_rate is not None and abs(par_rate) > 1e-9


def estimate(row: Any, places: int) -> Cell:
    """A value over its interval, from a row with value, lower, upper and par_rate."""
    ends = (number(end, places) for end in (row.lower, row.upper))
    interval = "" if pd.isna(row.lower) else " to ".join(ends)
    if is_quoted(row.par_rate):
        # One that is struck at the forecast is worth nothing, which tells the reader as little.
        worth = [number(row.value, places)] * (abs(row.value) > 1e-9) + [interval] * bool(interval)
        note = f"value {', '.join(worth)}" if worth else ""
        return Cell(f"par rate {percent(row.par_rate, 3)}", note, strong=True)
    return Cell(number(row.value, places), interval, strong=True)
