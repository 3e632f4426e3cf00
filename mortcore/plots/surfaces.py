"""Figures of values by age and year."""

import numpy as np
import pandas as pd

from mortcore.arrays import Floats
from mortcore.plots.marks import Line, Map
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import AXES, RATE, people, sexes_of, strokes


def age_profiles(rates: pd.DataFrame) -> Sketch:
    """Of the first, middle and last years. Columns sex, year, age and rate."""
    rates = rates.dropna(subset="rate")
    years, panels = np.unique(rates["year"]), []
    shown, up = dict.fromkeys(years[[-1, len(years) // 2, 0]]), Axis(RATE, kind="log")
    for sex in sexes_of(rates):
        panels.append(panel := Panel(people(sex), Axis(AXES["age"], kind="whole"), up))
        for year, stroke in zip(shown, strokes(), strict=False):
            rows = rates[(rates["sex"] == sex) & (rates["year"] == year)]
            line = rows["age"], 1000 * rows["rate"].where(rows["rate"] > 0)
            panel.marks.append(Line(*line, label=str(year), size=3.5, **stroke))
    return Sketch("Death rates by age", panels)


def improvement_map(cells: pd.DataFrame) -> Sketch:
    """Columns sex, year, age and improvement, as a share."""
    panels = _lexis(cells.assign(value=100 * cells["improvement"]), np.arange(-2.0, 6.0))
    title = "Improvement in mortality, smoothed over nearby ages and years"
    return Sketch(title, panels, height=3.3, shading="Fall in the death rate (% a year)")


def residual_map(residuals: pd.DataFrame, spec: str) -> Sketch:
    """Columns sex, year, age and residual."""
    panels = _lexis(residuals.assign(value=residuals["residual"]), np.arange(-2.5, 3))
    title = f"Residuals of {spec}: lighter where there are more deaths than fitted"
    return Sketch(title, panels, height=3.3, shading="Residual (standard deviations)")


def maps(cells: pd.DataFrame, across: dict[str, str], levels: Floats) -> list[Panel]:
    """Of the column value, by sex. `across` labels the columns of whole numbers that place it."""
    (x, x_label), (y, y_label) = across.items()
    columns, rows = (np.arange(cells[own].min(), cells[own].max() + 1) for own in (x, y))
    edges = [(own[0] - 0.5, own[-1] + 0.5) for own in (columns, rows)]
    up, panels = Axis(y_label, kind="whole", most=6, has_grid=False), []
    for sex in sexes_of(cells):
        grid = cells[cells["sex"] == sex].pivot(index=y, columns=x, values="value")
        shown = Map(edges[0], edges[1], grid.reindex(rows, columns=columns).to_numpy(float), levels)
        panels.append(Panel(people(sex), Axis(x_label, kind="whole", has_grid=False), up, [shown]))
    return panels


def _lexis(cells: pd.DataFrame, levels: Floats) -> list[Panel]:
    """A cohort runs along a diagonal. Cells without a value are white."""
    return maps(cells, {axis: AXES[axis] for axis in ("year", "age")}, levels)
