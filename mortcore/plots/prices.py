"""Figures of present values and forward rates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortcore.plots.style import (
    AXES,
    INK,
    label,
    panels,
    plain_numbers,
    strokes,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def q_forwards(curves: Mapping[str, pd.DataFrame], title: str) -> Figure:
    """By name. Columns year and rate."""
    with panels(title, 1) as (figure, axes):
        for (name, curve), stroke in zip(curves.items(), strokes(), strict=False):
            marker = "o" if len(curve) == 1 else None
            axes[0].plot(curve["year"], 100 * curve["rate"], label=name, marker=marker, **stroke)
        label(axes, f"{AXES['year']} of the q that is settled", "Fixed rate of q (%)")
    return figure
