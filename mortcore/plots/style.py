"""The one style. Series differ in dash or marker as well as colour, and maps in lightness."""

import textwrap
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

INK, GREY, GRID = "#1d2733", "#66707a", "#e4e7ea"
# From Okabe and Ito's palette. The counts have no common factor, so pairs seldom repeat.
_COLOURS = ("#0072b2", "#d55e00", "#00795a", "#aa4d86", "#1d2733", "#b07c00", "#3d9bd1")
#: Lengths on and off, in widths of the line.
SOLID, DASHED, DOTTED = (), (5, 2), (1, 1.4)
_DASHES = (SOLID, DASHED, DOTTED, (6, 1.5, 1, 1.5), (10, 2))
BLUE, ORANGE = _COLOURS[:2]
#: Navy, through grey, to yellow: their red, green and blue.
_SHADES = np.array([[0, 34, 78], [66, 78, 108], [124, 124, 120], [188, 174, 108], [254, 232, 56]])
#: In points.
WIDTH, HEADING, TITLE, TEXT, TICK = 540, 10.5, 9.5, 9, 8.5
_TITLE_LETTERS = 80
RATE = "Deaths per 1,000 person-years (log scale)"
AXES = {"age": "Age (years)", "year": "Calendar year", "cohort": "Year of birth"}


def title_lines(title: str) -> list[str]:
    """It may hold a long name of a user's."""
    return textwrap.wrap(title, _TITLE_LETTERS) or [""]


def strokes() -> Iterator[dict[str, Any]]:
    """The look of one series after another."""
    return ({"colour": c, "dash": d} for c, d in zip(cycle(_COLOURS), cycle(_DASHES)))


def shades(count: int) -> list[str]:
    """From dark to light, so that they read the same in grey."""
    places = np.linspace(0, len(_SHADES) - 1, count)
    parts = [np.interp(places, range(len(_SHADES)), own).round() for own in _SHADES.T]
    return ["#" + bytes(own).hex() for own in np.array(parts, np.uint8).T]


def sexes_of(frame: pd.DataFrame) -> list[str]:
    return sorted(frame["sex"].unique())


def people(sex: str) -> str:
    return {"female": "Females", "male": "Males", "both": "Both sexes"}.get(sex, "All lives")
