"""Figures of present values and forward rates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortcore.plots.marks import Band, Line, Rule, Spans
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import AXES, BLUE, DASHED, DOTTED, GREY, SOLID, people, sexes_of, strokes

_VALUE = "Present value", "(units of the contract's payments)"
_KINDS: dict[str, dict[str, Any]] = {
    "headline": {"marker": "D", "size": 8, "colour": BLUE},
    "other model": {"marker": "o", "size": 6},
    "has a warning": {"marker": "o", "is_hollow": True},
}


def distributions(values: Mapping[str, pd.DataFrame], marks: Mapping[str, float]) -> Sketch:
    """By name. Columns value and weight, one row per scenario. `marks` are named values."""
    pooled = np.concatenate([frame["value"] for frame in values.values()])
    fewest = min(map(len, values.values()))
    edges = np.histogram_bin_edges(pooled, int(np.clip(np.sqrt(fewest), 5, 50)))
    panel = Panel("", Axis(" ".join(_VALUE)), Axis("Probability of each bar (%)", start=0))
    for (name, frame), stroke in zip(values.items(), strokes(), strict=False):
        shares = 100 * np.histogram(frame["value"], edges, weights=frame["weight"])[0]
        x, y = edges.repeat(2), np.pad(shares.repeat(2), 1)
        shade = Band(x, [0 * y, y], colour=stroke["colour"], opacity=0.15)
        panel.marks += [shade, Line(x, y, label=name, **stroke)]
    for (name, at), dash in zip(marks.items(), (SOLID, DASHED, DOTTED), strict=False):
        panel.marks.append(Rule(at, np.nan, label=name, dash=dash, width=1.1))
    return Sketch("Distribution of the present value", [panel])


def by_model(prices: pd.DataFrame, contract: str, best: str) -> Sketch:
    """Columns model, sex, value, is_doubted, and lower and upper, which may be missing."""
    models = prices.groupby("model")["value"].mean().sort_values().index
    up = Axis("Model", names=dict(enumerate(models)), start=-0.7, end=len(models) - 0.3)
    kinds = np.select([prices["model"] == best, ~prices["is_doubted"]], [0, 1], 2)
    prices, panels = prices.assign(row=prices["model"].map(models.get_loc), kind=kinds), []
    for sex in sexes_of(prices):
        rows = prices[prices["sex"] == sex]
        panels.append(panel := Panel(people(sex), Axis("\n".join(_VALUE)), up))
        if rows["lower"].notna().any():
            ends = [rows["lower"], rows["upper"]]
            panel.marks.append(
                Spans(ends, rows["row"], label="95% interval", colour=GREY, width=1.5)
            )
        for kind, (key, look) in enumerate(_KINDS.items()):
            if len(own := rows[rows["kind"] == kind]):
                panel.marks.append(Line(own["value"], own["row"], label=key, dash=None, **look))
    return Sketch(f"{contract} under each model", panels, height=0.6 + 0.19 * len(models))


def q_forwards(curves: Mapping[str, pd.DataFrame], title: str) -> Sketch:
    """By name. Columns year and rate."""
    across = Axis(f"{AXES['year']} of the q that is settled", kind="whole")
    panel = Panel("", across, Axis("Fixed rate of q (%)"))
    for (name, curve), stroke in zip(curves.items(), strokes(), strict=False):
        panel.marks.append(Line(curve["year"], 100 * curve["rate"], label=name, **stroke))
    return Sketch(title, [panel])
