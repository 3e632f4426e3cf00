"""Figures of the past and the future, year by year.

Each takes the past, and forecasts by name. A forecast with the columns of `INTERVALS` is a fan.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortcore.plots.marks import Band, Line, Mark, Words
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import AXES, GREY, RATE, people, sexes_of, strokes

Forecasts = Mapping[str, pd.DataFrame]
#: The columns of each interval's ends, by its probability in percent.
INTERVALS = {95: ("lower", "upper"), 80: ("p10", "p90"), 50: ("p25", "p75")}
_SHADE = 0.16


def rates(past: pd.DataFrame, forecasts: Forecasts, past_name: str = "observed") -> Sketch:
    """Columns sex, year, age and rate, at a few ages."""
    everything = pd.concat([past, *forecasts.values()])
    sexes, ages = sexes_of(everything), sorted(everything["age"].unique())
    up, panels = Axis(RATE, kind="log"), []
    for sex in sexes:
        across = Axis(AXES["year"], kind="whole", room=0.07 * len(sexes))
        panels.append(panel := Panel(people(sex), across, up))
        for age in ages:
            marks = _marks(past, forecasts, past_name, "rate", 1000, sex=sex, age=age)
            ends = [
                own.points[:, -1]
                for own in marks
                if own.label in (past_name, *forecasts) and own.points.size
            ]
            panel.marks += marks
            if ends:
                x, y = max(ends, key=lambda point: point[0])
                panel.marks.append(Words(x, y, f"age {age}"))
    title = f"Death rates at age{'s' * (len(ages) > 1)} {', '.join(map(str, ages))}"
    return Sketch(title, panels, height=3.4)


def life_expectancy(
    past: pd.DataFrame, forecasts: Forecasts, age: int, past_name: str = "observed"
) -> Sketch:
    """Columns sex, year and life_expectancy, at one age."""
    marks = {
        sex: _marks(past, forecasts, past_name, "life_expectancy", 1, sex=sex)
        for sex in sexes_of(pd.concat([past, *forecasts.values()]))
    }
    return _lives(marks, age)


def life_expectancy_of_members(past: pd.DataFrame, future: pd.DataFrame, age: int) -> Sketch:
    """Columns member, sex, year and life_expectancy. What was observed is dotted."""
    marks: dict[str, list[Mark]] = {sex: [] for sex in sexes_of(future)}
    for sex, own in marks.items():
        for member, stroke in zip(future["member"].unique(), strokes(), strict=False):
            seen, later = (f[(f["member"] == member) & (f["sex"] == sex)] for f in (past, future))
            own.append(_dots(seen["year"], seen["life_expectancy"], "", stroke["colour"]))
            own.append(Line(later["year"], later["life_expectancy"], label=member, **stroke))
    return _lives(marks, age)


def sex_ratios(past: pd.DataFrame, forecasts: Forecasts, past_name: str = "observed") -> Sketch:
    """Columns year, ages (a band's name) and ratio."""
    bands = list(past["ages"].unique())
    columns = 2 if len(bands) in (2, 4) else 3
    across = Axis(AXES["year"], kind="whole", most=7 if len(bands) < 3 else 5)
    panels = [
        Panel(
            f"Ages {band}",
            across,
            Axis("Male / female (ratio)" * (not place % columns), most=6),
            _marks(past, forecasts, past_name, "ratio", 1, ages=band),
        )
        for place, band in enumerate(bands)
    ]
    height = 1.9 if len(bands) > 3 else 3.1
    return Sketch("Ratio of male to female death rates", panels, columns, height)


def _lives(marks: Mapping[str, list[Mark]], age: int) -> Sketch:
    up = Axis("Life expectancy (years)")
    panels = [
        Panel(people(sex), Axis(AXES["year"], kind="whole"), up, own) for sex, own in marks.items()
    ]
    return Sketch(f"Period life expectancy at {f'age {age}' if age else 'birth'}", panels)


def _dots(years: "pd.Series[int]", values: "pd.Series[float]", label: str, colour: str) -> Line:
    return Line(years, values, label=label, colour=colour, dash=None, marker="o", size=2.7)


def _marks(
    past: pd.DataFrame,
    forecasts: Forecasts,
    past_name: str,
    value: str,
    scale: float,
    **where: object,
) -> list[Mark]:
    """Of the rows that match `where`."""

    def chosen(frame: pd.DataFrame) -> pd.DataFrame:
        kept = frame[value].to_numpy() > 0
        for column, wanted in where.items():
            kept &= frame[column].to_numpy() == wanted
        places = np.flatnonzero(kept)
        return frame.take(places[frame["year"].to_numpy()[places].argsort()])

    marks: list[Mark] = []
    if len(rows := chosen(past)):
        marks.append(_dots(rows["year"], scale * rows[value], past_name, GREY))
    for (name, frame), stroke in zip(forecasts.items(), strokes(), strict=False):
        rows = chosen(frame)
        marks.append(Line(rows["year"], scale * rows[value], label=name, **stroke))
        for depth, (percent, ends) in enumerate(INTERVALS.items(), 1):
            if ends[0] not in rows or (depth > 1 and len(forecasts) > 1):
                continue
            band = np.array([rows[column].to_numpy(float) for column in ("year", *ends)])
            years, *edges = band[:, ~np.isnan(band).any(axis=0)] * [[1], [scale], [scale]]
            if len(forecasts) > 1:
                # Shades alone would not say whose interval is whose.
                marks += [Line(years, edge, width=0.6, **stroke) for edge in edges]
            marks.append(Band(years, edges, colour=stroke["colour"], opacity=_SHADE))
            # The bands lie on one another, so the legend shows the shade that results.
            key = f"{percent}% interval" + f" of {name}" * (len(forecasts) > 1)
            shade = 1 - (1 - _SHADE) ** depth
            marks.append(Band([], [[], []], label=key, colour=stroke["colour"], opacity=shade))
    return marks
