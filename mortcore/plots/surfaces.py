"""Figures of values by age and year."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortcore.arrays import Floats
from mortcore.plots.style import (
    AXES,
    RATE,
    label,
    log_scale,
    panels,
    people,
    sexes_of,
    strokes,
    whole_numbers,
)

if TYPE_CHECKING:
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure


def shades() -> Colormap:
    """From dark to light, so that it reads the same in grey."""
    from matplotlib import colormaps

    return colormaps["cividis"].with_extremes(bad="white")


def age_profiles(rates: pd.DataFrame) -> Figure:
    """Of the first, middle and last years. Columns sex, year, age and rate."""
    rates = rates.dropna(subset="rate")
    years, sexes = np.unique(rates["year"]), sexes_of(rates)
    shown = dict.fromkeys(years[[-1, len(years) // 2, 0]])
    with panels("Death rates by age", len(sexes), sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            own.set_title(people(sex))
            for year, stroke in zip(shown, strokes(), strict=False):
                rows = rates[(rates["sex"] == sex) & (rates["year"] == year)]
                own.plot(rows["age"], 1000 * rows["rate"], label=str(year), **stroke)
        log_scale(axes[0])
        label(axes, AXES["age"], f"{RATE} (log scale)")
    return figure


def improvement_map(cells: pd.DataFrame) -> Figure:
    """Columns sex, year, age and improvement, as a share."""
    return _lexis_map(
        cells.assign(value=100 * cells["improvement"]),
        "Improvement in mortality, smoothed over nearby ages and years",
        "Fall in the death rate (% a year)",
        np.arange(-2.0, 6.0),
    )


def residual_map(residuals: pd.DataFrame, spec: str) -> Figure:
    """Columns sex, year, age and residual."""
    return _lexis_map(
        residuals.assign(value=residuals["residual"]),
        f"Residuals of {spec}: lighter where there are more deaths than fitted",
        "Residual (standard deviations)",
        np.array([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]),
    )


def _lexis_map(cells: pd.DataFrame, title: str, unit: str, levels: Floats) -> Figure:
    """A cohort runs along a diagonal. Cells without a value are white."""
    from matplotlib.colors import BoundaryNorm

    sexes, colours = sexes_of(cells), shades()
    ages, years = (np.arange(cells[axis].min(), cells[axis].max() + 1) for axis in ("age", "year"))
    with panels(title, len(sexes), height=3.3, sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            grid = cells[cells["sex"] == sex].pivot(index="age", columns="year", values="value")
            image = own.imshow(
                grid.reindex(index=ages, columns=years),
                cmap=colours,
                norm=BoundaryNorm(levels, colours.N, extend="both"),
                origin="lower",
                aspect="auto",
                interpolation="nearest",
                extent=(years[0] - 0.5, years[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5),
            )
            own.set_title(people(sex))
            own.grid(False)
            whole_numbers(own.yaxis)
        label(axes, AXES["year"], AXES["age"])
        figure.colorbar(image, ax=axes, label=unit, pad=0.02)
    return figure
