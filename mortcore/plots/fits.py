"""Figures of a fit's parameters and residuals, and of the choice among specs."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mortcore.plots.marks import Band, Boxes, Line, Map, Mark, Rule, Words
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import AXES, GREY, people, sexes_of, strokes
from mortcore.plots.surfaces import maps

_SEX_STROKES = dict(zip(("female", "male"), strokes(), strict=False))
_DOTS: dict[str, Any] = {"dash": None, "marker": "o", "size": 2, "opacity": 0.3, "colour": GREY}
#: So many shades look like a smooth scale.
_LEVELS = 64
_LETTERS = {"age": "x", "year": "t", "cohort": "t - x"}
_UNITS = {"log": "ln m", "logit": "logit q"}
_LONG_NAME = 16
#: One parameter's rows, the unit of its model's predictor, and what goes before its title.
_Vector = tuple[pd.DataFrame, str, str]


def parameters(frame: pd.DataFrame, spec: str, link: str) -> Sketch:
    """Columns parameter, sex, axis, position, value and estimated."""
    unit = _UNITS[link]
    if (frame["axis"] == "spline").any():
        return _coefficients(frame[frame["axis"] == "spline"], spec, unit)
    return _vectors(f"Parameters of {spec}", _by_parameter(frame, unit, ""))


def parameter_bands(models: Mapping[str, tuple[pd.DataFrame, str]]) -> Sketch:
    """By model: its link, after a table that has p2_5, p50 and p97_5 too."""
    shown = []
    for name, (frame, link) in models.items():
        lead = f"{name}: " * (len(models) > 1)
        shown += _by_parameter(frame.assign(value=frame["p50"]), _UNITS[link], lead)
    subject = next(iter(models)) if len(models) == 1 else "each model"
    return _vectors(f"Parameters of {subject}: medians and 95% intervals", shown)


def _by_parameter(frame: pd.DataFrame, unit: str, lead: str) -> list[_Vector]:
    groups = frame[frame["axis"] != "none"].groupby("parameter", sort=False)
    return [(rows, unit, lead) for _, rows in groups]


def _vectors(title: str, shown: list[_Vector]) -> Sketch:
    columns = 2 if len(shown) == 4 else 3 if len(shown) <= 9 else 4
    height = 2.5 if len(shown) <= 3 else 1.9
    panels = [_vector(*own, 5 if columns < 4 else 3) for own in shown]
    return Sketch(title, panels, columns, height)


def _vector(rows: pd.DataFrame, unit: str, lead: str, most: int) -> Panel:
    name, axis = rows["parameter"].iloc[0], rows["axis"].iloc[0]
    marks: list[Mark] = []
    for sex in sexes_of(rows):
        line = rows[rows["sex"] == sex].sort_values("position")
        at, values = line["position"], line["value"].where(line["estimated"])
        drawn = Line(at, values, label=people(sex), **_SEX_STROKES.get(sex, {"width": 2}))
        marks.append(drawn)
        if "p2_5" in line:
            edges = [line[end].where(line["estimated"]) for end in ("p2_5", "p97_5")]
            marks.append(Band(at, edges, colour=drawn.colour, opacity=0.25))
    # A model's name may be too long to share a line.
    gap = "\n" * (len(lead) > _LONG_NAME)
    kind = "Level" if name == "a" else "Loading" if axis == "age" else "Index"
    across = Axis(AXES[axis], kind="whole", most=most)
    up = Axis(f"{kind} ({'no unit' if kind == 'Loading' else f'{unit} scale'})", most=5)
    return Panel(f"{lead}{gap}{name}({_LETTERS[axis]})", across, up, marks)


def _coefficients(frame: pd.DataFrame, spec: str, unit: str) -> Sketch:
    levels = np.linspace(frame["value"].min() - 1e-3, frame["value"].max() + 1e-3, _LEVELS)
    frame = frame.assign(row=frame["parameter"].str.removeprefix("theta").astype(int))
    labels = {"position": "Spline in time (number)", "row": "Spline in age (number)"}
    panels = maps(frame, labels, levels)
    return Sketch(f"Coefficients of {spec}", panels, shading=f"Coefficient ({unit})")


def residuals(cells: pd.DataFrame, spec: str) -> Sketch:
    """By age, year and cohort. Columns sex, year, age and residual."""
    cells = cells.assign(cohort=cells["year"] - cells["age"])
    across = {axis: Axis(label, kind="whole", most=5) for axis, label in AXES.items()}
    up, panels = Axis("Residual (standard deviations)", most=5), []
    for sex, axis in product(sexes_of(cells), AXES):
        rows = cells[cells["sex"] == sex]
        means = rows.groupby(axis)["residual"].mean()
        marks = [
            Line(rows[axis], rows["residual"], label="one age in one year", **_DOTS),
            Rule(np.nan, 0, colour=GREY, width=0.6),
            Line(means.index, means, label="mean"),
        ]
        panels.append(Panel(f"{people(sex)}, by {axis}", across[axis], up, marks))
    return Sketch(f"Residuals of {spec}", panels, height=2.3)


def criterion_grid(fits: pd.DataFrame, criterion: str) -> Sketch:
    """Each spec of one model. Columns spec, converged, and the criterion."""
    scores = fits[criterion].where(fits["converged"])
    model, name = fits["spec"].iloc[0].split("(")[0], criterion.upper()
    rows, columns = _grid_axes(fits["spec"])
    cells = pd.DataFrame({"row": rows, "column": columns, "gap": scores - scores.min()})
    grid = cells.pivot(index="row", columns="column", values="gap")
    grid = grid.loc[rows.unique(), columns.unique()]
    title = f"{name} of each spec of {model}, above the best"
    if scores.notna().any():
        title += f": {fits['spec'].iloc[scores.argmin()]} at {scores.min():,.0f}"
    # The worst specs are far behind, and would leave the rest one shade.
    depth = np.sqrt(grid.to_numpy(float) / np.fmax(cells["gap"].max(), 1))
    edges = [(-0.5, count - 0.5) for count in grid.shape]
    marks: list[Mark] = [Map(edges[1], edges[0], 1 - depth, np.linspace(0, 1, _LEVELS))]
    for (y, x), gap in np.ndenumerate(grid.to_numpy(float)):
        text = "not\nconverged" if np.isnan(gap) else f"+{gap:,.0f}" if gap else "best"
        colour = "white" if depth[y, x] > 0.5 else "black"
        marks.append(Words(x, y, text, is_beside=False, colour=colour))
        if gap == 0:
            corners = [[x - 0.5], [x + 0.5]], [[y - 0.5], [y + 0.5]]
            marks.append(Boxes(*corners, colour="black", is_hollow=True))
    across, up = (
        Axis(str(own.name), names=dict(enumerate(names)), has_grid=False)
        for own, names in ((columns, grid.columns), (rows, grid.index))
    )
    across.is_slanted = sum(map(len, grid.columns)) > 80
    return Sketch(title, [Panel("", across, up, marks)], height=0.7 + 0.42 * len(grid))


def _grid_axes(specs: "pd.Series[str]") -> "tuple[pd.Series[str], pd.Series[str]]":
    """The two options that a search varies, read from labels such as pcfc(III,2)."""
    options = specs.str.extract(r"(\w+),(\d+)\)$")
    if options.isna().any(axis=None) or options[0].nunique() == 1:
        return pd.Series("", specs.index, name=""), specs.rename("Spec")
    if options[0].str.isdigit().all():
        return options[0].rename("Female factors"), options[1].rename("Male factors")
    return options[0].rename("Form of the cohort term"), options[1].rename("Factors for each sex")
