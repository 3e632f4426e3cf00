"""Figures of the past and the future, year by year.

Each takes the past, and forecasts by name. A forecast with the columns of `INTERVALS` is a fan.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortcore.plots.style import (
    AXES,
    GREY,
    RATE,
    label,
    log_scale,
    panels,
    people,
    sexes_of,
    strokes,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Forecasts = Mapping[str, pd.DataFrame]
#: The columns of each interval's ends, by its probability in percent.
INTERVALS = {95: ("lower", "upper"), 80: ("p10", "p90"), 50: ("p25", "p75")}
_SHADE = 0.16


def rates(past: pd.DataFrame, forecasts: Forecasts, past_name: str = "observed") -> Figure:
    """Columns sex, year, age and rate, at a few ages."""
    everything = pd.concat([past, *forecasts.values()])
    sexes, ages = sexes_of(everything), sorted(everything["age"].unique())
    title = f"Death rates at age{'s' * (len(ages) > 1)} {', '.join(map(str, ages))}"
    with panels(title, len(sexes), height=3.4, sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            own.set_title(people(sex))
            for age in ages:
                end = _draw(own, past, forecasts, past_name, "rate", 1000, sex=sex, age=age)
                if end:
                    own.annotate(f"age {age}", end, (4, 0), textcoords="offset points", va="center")
            own.set_xlim(right=own.get_xlim()[1] + 0.07 * len(sexes) * _span(everything))
        log_scale(axes[0])
        label(axes, AXES["year"], f"{RATE} (log scale)")
    return figure


def life_expectancy(
    past: pd.DataFrame, forecasts: Forecasts, age: int, past_name: str = "observed"
) -> Figure:
    """Columns sex, year and life_expectancy, at one age."""
    sexes = sexes_of(pd.concat([past, *forecasts.values()]))
    title = f"Period life expectancy at {f'age {age}' if age else 'birth'}"
    with panels(title, len(sexes), sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            own.set_title(people(sex))
            _draw(own, past, forecasts, past_name, "life_expectancy", 1, sex=sex)
        label(axes, AXES["year"], "Life expectancy (years)")
    return figure


def life_expectancy_of_members(past: pd.DataFrame, future: pd.DataFrame, age: int) -> Figure:
    """Columns member, sex, year and life_expectancy. What was observed is dotted."""
    sexes, title = sexes_of(future), f"Period life expectancy at {f'age {age}' if age else 'birth'}"
    with panels(title, len(sexes), sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            own.set_title(people(sex))
            for member, stroke in zip(future["member"].unique(), strokes(), strict=False):
                seen, later = (
                    f[(f["member"] == member) & (f["sex"] == sex)] for f in (past, future)
                )
                own.plot(seen["year"], seen["life_expectancy"], ".", ms=3, color=stroke["color"])
                own.plot(later["year"], later["life_expectancy"], label=member, **stroke)
        label(axes, AXES["year"], "Life expectancy (years)")
    return figure


def sex_ratios(past: pd.DataFrame, forecasts: Forecasts, past_name: str = "observed") -> Figure:
    """Columns year, ages (a band's name) and ratio."""
    bands = list(past["ages"].unique())
    columns = 2 if len(bands) in (2, 4) else 3
    height = 1.9 if len(bands) > 3 else 3.1
    title = "Ratio of male to female death rates"
    with panels(title, len(bands), columns, height, sharex=True) as (figure, axes):
        for own, band in zip(axes, bands, strict=True):
            own.set_title(f"Ages {band}")
            _draw(own, past, forecasts, past_name, "ratio", 1, ages=band)
        label(axes, AXES["year"], "Male / female (ratio)")
        for number, own in enumerate(axes):
            is_lowest = number + columns >= len(axes)
            own.tick_params(labelleft=True, labelbottom=is_lowest)
            own.set_xlabel(AXES["year"] * is_lowest)
    return figure


def _span(frame: pd.DataFrame) -> int:
    return int(frame["year"].max() - frame["year"].min())


def _draw(
    axes: Axes,
    past: pd.DataFrame,
    forecasts: Forecasts,
    past_name: str,
    value: str,
    scale: float,
    **where: object,
) -> tuple[float, float] | None:
    """The rows that match `where`. Returns the latest point of them."""

    def chosen(frame: pd.DataFrame) -> pd.DataFrame:
        kept = frame[value].to_numpy() > 0
        for column, wanted in where.items():
            kept &= frame[column].to_numpy() == wanted
        places = np.flatnonzero(kept)
        return frame.take(places[frame["year"].to_numpy()[places].argsort()])

    drawn = [chosen(past)]
    if len(rows := drawn[0]):
        axes.plot(rows["year"], scale * rows[value], ".", ms=3.5, color=GREY, label=past_name)
    for (name, frame), stroke in zip(forecasts.items(), strokes(), strict=False):
        drawn.append(rows := chosen(frame))
        marker = "o" if len(rows) == 1 else None
        axes.plot(rows["year"], scale * rows[value], label=name, marker=marker, **stroke)
        for depth, (percent, ends) in enumerate(INTERVALS.items(), 1):
            if ends[0] not in rows or (depth > 1 and len(forecasts) > 1):
                continue
            band = np.array([rows[column].to_numpy(float) for column in ("year", *ends)])
            years, lower, upper = band[:, ~np.isnan(band).any(axis=0)] * [[1], [scale], [scale]]
            if len(forecasts) > 1:
                # Shades alone would not say whose interval is whose.
                for end in (lower, upper):
                    axes.plot(years, end, linewidth=0.6, **stroke)
            shade = {"facecolor": stroke["color"], "linewidth": 0}
            axes.fill_between(years, lower, upper, alpha=_SHADE, **shade)
            # The bands lie on one another, so the legend shows the shade that results.
            key = f"{percent}% interval" + f" of {name}" * (len(forecasts) > 1)
            axes.fill_between([], [], [], alpha=1 - (1 - _SHADE) ** depth, label=key, **shade)
    ends_of = [(r["year"].iloc[-1], scale * r[value].iloc[-1]) for r in drawn if len(r)]
    return max(ends_of, key=lambda point: point[0], default=None)
