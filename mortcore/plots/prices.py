"""Figures of present values and forward rates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mortcore.plots.style import (
    AXES,
    BLUE,
    GREY,
    INK,
    label,
    panels,
    people,
    plain_numbers,
    sexes_of,
    strokes,
)

_VALUE = "Present value (units of the contract's payments)"


def distributions(values: Mapping[str, pd.DataFrame], marks: Mapping[str, float]) -> Figure:
    """By name. Columns value and weight, one row per scenario. `marks` are named values."""
    pooled = np.concatenate([frame["value"] for frame in values.values()])
    fewest = min(map(len, values.values()))
    edges = np.histogram_bin_edges(pooled, int(np.clip(np.sqrt(fewest), 5, 50)))
    with panels("Distribution of the present value", 1) as (figure, (axes,)):
        for (name, frame), stroke in zip(values.items(), strokes(), strict=False):
            shares = 100 * np.histogram(frame["value"], edges, weights=frame["weight"])[0]
            axes.stairs(shares, edges, fill=True, color=stroke["color"], alpha=0.15)
            axes.stairs(shares, edges, label=name, linewidth=1.5, **stroke)
        for (name, at), dash in zip(marks.items(), ("-", "--", ":"), strict=False):
            axes.axvline(at, color=INK, linestyle=dash, linewidth=1.1, label=name)
        plain_numbers(axes.xaxis)
        axes.set(xlabel=_VALUE, ylabel="Probability of each bar (%)")
    return figure


def by_model(prices: pd.DataFrame, contract: str, best: str) -> Figure:
    """Columns model, sex, value, is_doubted, and lower and upper, which may be missing."""
    sexes = sexes_of(prices)
    models = prices.groupby("model")["value"].mean().sort_values().index
    title, height = f"{contract} under each model", 0.9 + 0.19 * len(models)
    with panels(title, len(sexes), height=height, sharey=True) as (figure, axes):
        for own, sex in zip(axes, sexes, strict=True):
            rows = prices[prices["sex"] == sex]
            places, is_best = models.get_indexer(pd.Index(rows["model"])), rows["model"] == best
            if rows["lower"].notna().any():
                own.hlines(places, rows["lower"], rows["upper"], GREY, label="95% interval")
            for name, kept, marker, fill in (
                ("headline", is_best, "D", BLUE),
                ("other model", ~is_best & ~rows["is_doubted"], "o", INK),
                ("has a warning", ~is_best & rows["is_doubted"], "o", "white"),
            ):
                if kept.any():
                    at = rows["value"][kept], places[kept]
                    own.plot(
                        *at, marker, ms=7.5 if marker == "D" else 5, color=INK, mfc=fill, label=name
                    )
            own.set(title=people(sex), ylim=(-0.7, len(models) - 0.3))
            plain_numbers(own.xaxis)
            own.set_xlabel(_VALUE.replace(" (", "\n("))
        axes[0].set_yticks(range(len(models)), models)
        axes[0].set_ylabel("Model")
    return figure


def q_forwards(curves: Mapping[str, pd.DataFrame], title: str) -> Figure:
    """By name. Columns year and rate."""
    with panels(title, 1) as (figure, axes):
        for (name, curve), stroke in zip(curves.items(), strokes(), strict=False):
            marker = "o" if len(curve) == 1 else None
            axes[0].plot(curve["year"], 100 * curve["rate"], label=name, marker=marker, **stroke)
        label(axes, f"{AXES['year']} of the q that is settled", "Fixed rate of q (%)")
    return figure
