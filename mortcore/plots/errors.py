"""Figures of how far forecasts and expectations were from what happened."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from mortcore.plots.style import AXES, BLUE, INK, label, panels, people, sexes_of, strokes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def backtest_errors(errors: Mapping[str, pd.DataFrame], ages: str) -> Figure:
    """By name. Columns sex, horizon and mean_absolute_error."""
    sexes = sexes_of(pd.concat(errors.values()))
    with panels(f"Backtest errors at ages {ages}", len(sexes), sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            own.set_title(people(sex))
            for (name, frame), stroke in zip(errors.items(), strokes(), strict=False):
                rows = frame[frame["sex"] == sex]
                percent = 100 * rows["mean_absolute_error"]
                own.plot(rows["horizon"], percent, marker=".", label=name, **stroke)
        axes[0].set_ylim(bottom=0)
        label(axes, "Years ahead", "Mean absolute error of log rates (%)")
    return figure


def actual_over_expected(ratios: pd.DataFrame) -> Figure:
    """Columns sex, axis, position, expected, fitted, ratio, lower and upper."""
    sexes, title = sexes_of(ratios), "Deaths as a share of those at the reference's rates"
    with panels(title, 2 * len(sexes), 2, 2.3, sharex="col", sharey=True) as (figure, axes):
        cells = ((sex, axis) for sex in sexes for axis in ("age", "year"))
        for own, (sex, axis) in zip(axes, cells, strict=True):
            rows = ratios[(ratios["sex"] == sex) & (ratios["axis"] == axis)]
            at, ratio = rows["position"], 100 * rows["ratio"]
            reach = [ratio - 100 * rows["lower"], 100 * rows["upper"] - ratio]
            key = "actual, 95% interval"
            own.errorbar(at, ratio, reach, fmt="o", ms=3.5, lw=1, color=INK, label=key)
            own.plot(at, 100 * rows["fitted"] / rows["expected"], color=BLUE, label="fitted")
            own.axhline(100, color=INK, linewidth=0.8, linestyle=":", label="the reference")
            own.set_title(f"{people(sex)}, by {axis}")
            across = "First of five ages (years)" if axis == "age" else AXES[axis]
            label([own], across, "Actual over expected (%)")
            own.label_outer()
        # The interval of a band with next to no deaths would flatten the rest.
        low, high = axes[0].get_ylim()
        axes[0].set_ylim(max(low, 0), min(high, max(120, 200 * ratios["ratio"].quantile(0.9))))
    return figure
