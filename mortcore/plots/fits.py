"""Figures of a fit's parameters and residuals, and of the choice among specs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortcore.plots.style import (
    AXES,
    GREY,
    INK,
    panels,
    people,
    sexes_of,
    strokes,
    whole_numbers,
)
from mortcore.plots.surfaces import shades

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SEX_STROKES = dict(zip(("female", "male"), strokes(), strict=False))
_DOTS: dict[str, Any] = {"ms": 2, "mew": 0, "alpha": 0.3, "color": GREY, "rasterized": True}
_LETTERS = {"age": "x", "year": "t", "cohort": "t - x"}
_UNITS = {"log": "ln m", "logit": "logit q"}
_LONG_NAME = 16
#: One parameter's rows, the unit of its model's predictor, and what goes before its title.
_Panel = tuple[pd.DataFrame, str, str]


def parameters(frame: pd.DataFrame, spec: str, link: str) -> Figure:
    """Columns parameter, sex, axis, position, value and estimated."""
    unit = _UNITS[link]
    if (frame["axis"] == "spline").any():
        return _coefficients(frame[frame["axis"] == "spline"], spec, unit)
    return _vectors(f"Parameters of {spec}", _by_parameter(frame, unit, ""))


def parameter_bands(models: Mapping[str, tuple[pd.DataFrame, str]]) -> Figure:
    """By model: its link, after a table that has p2_5, p50 and p97_5 too."""
    shown = []
    for name, (frame, link) in models.items():
        lead = f"{name}: " * (len(models) > 1)
        shown += _by_parameter(frame.assign(value=frame["p50"]), _UNITS[link], lead)
    subject = next(iter(models)) if len(models) == 1 else "each model"
    return _vectors(f"Parameters of {subject}: medians and 95% intervals", shown)


def _by_parameter(frame: pd.DataFrame, unit: str, lead: str) -> list[_Panel]:
    groups = frame[frame["axis"] != "none"].groupby("parameter", sort=False)
    return [(rows, unit, lead) for _, rows in groups]


def _vectors(title: str, shown: list[_Panel]) -> Figure:
    columns = 2 if len(shown) == 4 else 3 if len(shown) <= 9 else 4
    height = 2.5 if len(shown) <= 3 else 1.9
    with panels(title, len(shown), columns, height) as (figure, axes):
        for own, panel in zip(axes, shown, strict=True):
            _vector(own, *panel)
            whole_numbers(own.xaxis, 5 if columns < 4 else 3)
    return figure


def _vector(axes: Axes, rows: pd.DataFrame, unit: str, lead: str) -> None:
    name, axis = rows["parameter"].iloc[0], rows["axis"].iloc[0]
    for sex in sexes_of(rows):
        line = rows[rows["sex"] == sex].sort_values("position")
        stroke = _SEX_STROKES.get(sex, {"color": INK, "linewidth": 2})
        values = line["value"].where(line["estimated"])
        axes.plot(line["position"], values, label=people(sex), **stroke)
        if "p2_5" in line:
            low, high = (line[end].where(line["estimated"]) for end in ("p2_5", "p97_5"))
            axes.fill_between(line["position"], low, high, color=stroke["color"], alpha=0.25, lw=0)
    # A model's name may be too long to share a line.
    gap = "\n" * (len(lead) > _LONG_NAME)
    axes.set_title(f"{lead}{gap}{name}({_LETTERS[axis]})")
    axes.set_xlabel(AXES[axis])
    kind = "Level" if name == "a" else "Loading" if axis == "age" else "Index"
    axes.set_ylabel(f"{kind} ({'no unit' if kind == 'Loading' else f'{unit} scale'})")


def _coefficients(frame: pd.DataFrame, spec: str, unit: str) -> Figure:
    sexes, limits = sexes_of(frame), (frame["value"].min(), frame["value"].max())
    frame = frame.assign(row=frame["parameter"].str.removeprefix("theta").astype(int))
    with panels(f"Coefficients of {spec}", len(sexes), sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            grid = frame[frame["sex"] == sex].pivot(index="row", columns="position", values="value")
            image = own.pcolormesh(grid.columns, grid.index, grid, cmap=shades(), clim=limits)
            own.set(title=people(sex), xlabel="Spline in time (number)")
            whole_numbers(own.xaxis)
        axes[0].set_ylabel("Spline in age (number)")
        whole_numbers(axes[0].yaxis)
        figure.colorbar(image, ax=axes, label=f"Coefficient ({unit})", pad=0.02)
    return figure


def residuals(cells: pd.DataFrame, spec: str) -> Figure:
    """By age, year and cohort. Columns sex, year, age and residual."""
    cells, sexes = cells.assign(cohort=cells["year"] - cells["age"]), sexes_of(cells)
    shared = {"sharex": "col", "sharey": True}
    with panels(f"Residuals of {spec}", 3 * len(sexes), 3, 2.3, **shared) as (figure, axes):
        for own, (sex, axis) in zip(axes, ((s, a) for s in sexes for a in AXES), strict=True):
            rows = cells[cells["sex"] == sex]
            own.plot(rows[axis], rows["residual"], "o", label="one age in one year", **_DOTS)
            own.axhline(0, color=GREY, linewidth=0.6)
            own.plot(rows.groupby(axis)["residual"].mean(), color=INK, label="mean")
            own.set(title=f"{people(sex)}, by {axis}", xlabel=AXES[axis])
            own.set_ylabel("Residual (standard deviations)")
            own.label_outer()
            whole_numbers(own.xaxis, 5)
    return figure


def criterion_grid(fits: pd.DataFrame, criterion: str) -> Figure:
    """Each spec of one model. Columns spec, converged, and the criterion."""
    from matplotlib.patches import Rectangle

    scores = fits[criterion].where(fits["converged"])
    model, name = fits["spec"].iloc[0].split("(")[0], criterion.upper()
    rows, columns = _grid_axes(fits["spec"])
    cells = pd.DataFrame({"row": rows, "column": columns, "gap": scores - scores.min()})
    grid = cells.pivot(index="row", columns="column", values="gap")
    grid = grid.loc[rows.unique(), columns.unique()]
    title = f"{name} of each spec of {model}, above the best"
    if scores.notna().any():
        title += f": {fits['spec'].iloc[scores.argmin()]} at {scores.min():,.0f}"
    with panels(title, 1, height=0.7 + 0.42 * len(grid)) as (figure, (axes,)):
        # The worst specs are far behind, and would leave the rest one shade.
        depth = np.sqrt(grid.to_numpy(float) / np.fmax(cells["gap"].max(), 1))
        axes.imshow(1 - depth, cmap=shades(), vmin=0, vmax=1, origin="lower", aspect="auto")
        for (y, x), gap in np.ndenumerate(grid.to_numpy(float)):
            text = "not\nconverged" if np.isnan(gap) else f"+{gap:,.0f}" if gap else "best"
            colour = "white" if depth[y, x] > 0.5 else "black"
            axes.text(x, y, text, ha="center", va="center", color=colour)
            if gap == 0:
                box = Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, ec="black", lw=2)
                axes.add_patch(box).set_clip_on(False)
        axes.set_xticks(range(grid.shape[1]), grid.columns)
        axes.set_yticks(range(len(grid)), grid.index)
        axes.tick_params(length=0)
        axes.set(xlabel=columns.name, ylabel=rows.name)
        axes.grid(False)
    return figure


def _grid_axes(specs: pd.Series[str]) -> tuple[pd.Series[str], pd.Series[str]]:
    """The two options that a search varies, read from labels such as pcfc(III,2)."""
    options = specs.str.extract(r"(\w+),(\d+)\)$")
    if options.isna().any(axis=None) or options[0].nunique() == 1:
        return pd.Series("", specs.index, name=""), specs.rename("Spec")
    if options[0].str.isdigit().all():
        return options[0].rename("Female factors"), options[1].rename("Male factors")
    return options[0].rename("Form of the cohort term"), options[1].rename("Factors for each sex")
