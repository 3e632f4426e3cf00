"""The waterfall from one figure to another."""

from collections.abc import Mapping

import numpy as np

from mortcore.plots.marks import Boxes, Line, Mark, Spans, Words
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import BLUE, GREY, ORANGE, people


def waterfall(
    title: str,
    unit: str,
    ends: tuple[str, str],
    moves: Mapping[str, tuple[float, Mapping[str, float]]],
) -> Sketch:
    """By sex, the first figure and each cause's part of its move. `ends` name the two figures."""
    names = [ends[0], *next(iter(moves.values()))[1], ends[1]]
    last, panels = len(names) - 1, []
    down = Axis(names=dict(enumerate(names)), has_grid=False, start=last + 0.6, end=-0.6)
    for sex, (start, by_cause) in moves.items():
        parts, rows = np.array([*by_cause.values()]), np.arange(last + 1)
        levels = start + np.concatenate([[0], parts.cumsum()])
        width = float(np.ptp(levels)) or abs(start) / 100 or 1.0
        places = int(np.clip(2 - np.floor(np.log10(width)), 0, 6))
        corners = np.array([[levels[:-1], levels[1:]], [rows[1:-1] - 0.3, rows[1:-1] + 0.3]])
        marks: list[Mark] = [
            Boxes(*corners[..., parts > 0], colour=BLUE),
            Boxes(*corners[..., parts < 0], colour=ORANGE),
            Spans(levels, [rows[:-1], rows[1:]], colour=GREY, width=0.8),
            Line(levels[[0, -1]], [0, last], dash=None, marker="D", size=5.5),
        ]
        texts = [f"{part:+z,.{places}f}" if round(part, places) else "" for part in parts]
        texts = [f"{levels[0]:z,.{places}f}", *texts, f"{levels[-1]:z,.{places}f}"]
        edges = [levels[0], *np.maximum(levels[:-1], levels[1:]), levels[-1]]
        marks += map(Words, edges, rows, texts)
        across = Axis(
            unit, most=4, start=levels.min() - 0.08 * width, end=levels.max() + 0.3 * width
        )
        panels.append(Panel(people(sex), across, down, marks))
    return Sketch(title, panels, height=0.5 + 0.27 * len(names))
