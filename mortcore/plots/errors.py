"""Figures of how far forecasts and expectations were from what happened."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from mortcore.plots.marks import Line, Rule, Spans
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import AXES, BLUE, DOTTED, INK, people, sexes_of, strokes

_MOST_LABELS = 8


def backtest_errors(errors: Mapping[str, pd.DataFrame], ages: str) -> Sketch:
    """By name. Columns sex, horizon and mean_absolute_error."""
    up, panels = Axis("Mean absolute error of log rates (%)", start=0), []
    for sex in sexes_of(pd.concat(errors.values())):
        panels.append(panel := Panel(people(sex), Axis("Years ahead", kind="whole"), up))
        for (name, frame), stroke in zip(errors.items(), strokes(), strict=False):
            rows = frame[frame["sex"] == sex]
            points = rows["horizon"], 100 * rows["mean_absolute_error"]
            panel.marks.append(Line(*points, label=name, marker="o", size=4, **stroke))
    return Sketch(f"Backtest errors at ages {ages}", panels)


def actual_over_expected(ratios: pd.DataFrame) -> Sketch:
    """Columns sex, axis, position, expected, fitted, ratio, lower and upper."""
    labels = {"age": "First of five ages (years)", "year": AXES["year"]}
    across = {axis: Axis(label, kind="whole") for axis, label in labels.items()}
    up, panels = _ratio_axis("Actual over expected (%)", ratios["ratio"]), []
    for sex, axis in product(sexes_of(ratios), across):
        rows = ratios[(ratios["sex"] == sex) & (ratios["axis"] == axis)]
        at, key = rows["position"], "actual, 95% interval"
        marks = [
            Spans(at, [100 * rows["lower"], 100 * rows["upper"]], label=key),
            Line(at, 100 * rows["ratio"], label=key, dash=None, marker="o", size=4.5),
            Line(at, 100 * rows["fitted"] / rows["expected"], colour=BLUE, label="fitted"),
            Rule(np.nan, 100, dash=DOTTED, label="the reference"),
        ]
        panels.append(Panel(f"{people(sex)}, by {axis}", across[axis], up, marks))
    return Sketch("Deaths as a share of those at the reference's rates", panels, 2, 2.3)


def study_ratios(by_name: Mapping[str, pd.DataFrame]) -> Sketch:
    """Each has its own name as a column, and ratio, lower and upper, perhaps by amounts too."""
    up, panels = _ratio_axis("%", pd.concat([own["ratio"] for own in by_name.values()])), []
    for name, rows in by_name.items():
        every, texts = -(-len(rows) // _MOST_LABELS), rows[name].astype(str)
        across = Axis(
            names=dict([*enumerate(texts)][::every]),
            is_slanted=bool(texts.str.len().sum() > 45 * every),
            start=-0.5,
            end=len(rows) - 0.5,
        )
        panels.append(panel := Panel(f"By {name.replace('_', ' ')}", across, up))
        for ending, key, shift, colour in (
            ("", "by lives", -0.12, INK),
            ("_by_amounts", "by amounts", 0.12, BLUE),
        ):
            if f"ratio{ending}" in rows and rows[f"ratio{ending}"].notna().any():
                ratio, *ends = (100 * rows[n + ending] for n in ("ratio", "lower", "upper"))
                at = np.arange(len(rows)) + shift
                dots = Line(at, ratio, label=key, colour=colour, dash=None, size=4.5)
                dots.marker = "s" if ending else "o"
                panel.marks += [Spans(at, ends, label=key, colour=colour), dots]
        panel.marks.append(Rule(np.nan, 100, dash=DOTTED))
    return Sketch("Actual over expected deaths, with 95% intervals", panels, 2, 2.6)


def _ratio_axis(label: str, ratios: "pd.Series[float]") -> Axis:
    """The interval of a group with next to no deaths would flatten the rest."""
    return Axis(label, within=(0, max(120, 200 * ratios.quantile(0.9))))
