"""The waterfall from one figure to another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from mortcore.plots.style import BLUE, GREY, INK, ORANGE, panels, people, plain_numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def waterfall(
    title: str, ends: tuple[str, str], moves: Mapping[str, tuple[float, Mapping[str, float]]]
) -> Figure:
    """By sex, the first figure and each cause's part of its move. `ends` name the two figures."""
    names = [ends[0], *next(iter(moves.values()))[1], ends[1]]
    with panels(title, len(moves), height=0.5 + 0.27 * len(names), sharey=True) as (figure, axes):
        for own, (sex, (start, by_cause)) in zip(axes, moves.items(), strict=True):
            parts = np.array([*by_cause.values()])
            levels = start + np.concatenate([[0], parts.cumsum()])
            width = float(np.ptp(levels)) or abs(start) / 100 or 1.0
            places, last = int(np.clip(2 - np.floor(np.log10(width)), 0, 6)), len(names) - 1
            colours = [BLUE if part > 0 else ORANGE for part in parts]
            own.barh(np.arange(1, last), parts, 0.6, levels[:-1], color=colours)
            own.vlines(levels, np.arange(last), np.arange(last) + 1, GREY, linewidth=0.8)
            own.plot(levels[[0, -1]], [0, last], "D", color=INK, markersize=5)
            texts = [f"{part:+z,.{places}f}" if round(part, places) else "" for part in parts]
            texts = [f"{levels[0]:z,.{places}f}", *texts, f"{levels[-1]:z,.{places}f}"]
            edges = [levels[0], *np.maximum(levels[:-1], levels[1:]), levels[-1]]
            for row, (text, edge) in enumerate(zip(texts, edges, strict=True)):
                own.annotate(text, (edge, row), (6, 0), textcoords="offset points", va="center")
            own.use_sticky_edges = False
            own.set_xlim(levels.min() - 0.08 * width, levels.max() + 0.45 * width)
            own.set_yticks(range(len(names)), names)
            own.set_ylim(last + 0.6, -0.6)
            own.set_title(people(sex))
            own.locator_params(axis="x", nbins=4)
            own.grid(False, axis="y")
            plain_numbers(own.xaxis)
    return figure
