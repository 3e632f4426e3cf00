"""A figure as data: its panels, their axes and their marks."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np

from mortcore.plots.marks import Map, Mark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARGIN = 0.05


@dataclass(eq=False)
class Axis:
    """Panels that hold the same one share their range, and only the outermost is labelled."""

    label: str = ""
    _: KW_ONLY
    #: Years and ages are whole numbers, with no commas.
    kind: Literal["plain", "whole", "log"] = "plain"
    #: Ticks that are words, by their places.
    names: dict[float, str] | None = None
    is_slanted: bool = False
    has_grid: bool = True
    #: About how many ticks.
    most: int = 7
    #: Its ends, where the marks do not decide them.
    start: float | None = None
    end: float | None = None
    #: The marks take it no further than these.
    within: tuple[float, float] = (-np.inf, np.inf)
    #: More room at its end, as a share of what the marks take.
    room: float = 0.0


@dataclass(eq=False)
class Panel:
    title: str
    x: Axis
    y: Axis
    marks: list[Mark] = field(default_factory=list)


@dataclass(eq=False)
class Sketch:
    title: str
    panels: Sequence[Panel]
    #: The most in a row.
    columns: int = 3
    #: Of a row, in inches.
    height: float = 3.1
    #: The unit of its maps' shades, if they are to have a scale.
    shading: str = ""

    @property
    def rows(self) -> list[Sequence[Panel]]:
        return [self.panels[j : j + self.columns] for j in range(0, len(self.panels), self.columns)]

    @property
    def keys(self) -> dict[str, list[Mark]]:
        """By label, one mark of each kind."""
        found: dict[str, dict[type, Mark]] = {}
        for mark in (own for panel in self.panels for own in panel.marks if own.label):
            found.setdefault(mark.label, {}).setdefault(type(mark), mark)
        return {label: [*own.values()] for label, own in found.items()}

    def labelled(self, panel: Panel) -> tuple[bool, bool]:
        """Whether its x and its y are, and not left to the panel below it or on its left."""
        place, panels = self.panels.index(panel), self.panels
        below = panels[place + self.columns] if place + self.columns < len(panels) else None
        left = panels[place - 1] if place % self.columns else None
        return not (below and below.x is panel.x), not (left and left.y is panel.y)

    def limits(self, axis: Axis) -> tuple[float, float]:
        """Its start and its end. Around the marks is a margin, unless they fill the panel."""
        marks = [
            (mark, side)
            for panel in self.panels
            for side, own in enumerate((panel.x, panel.y))
            if own is axis
            for mark in panel.marks
        ]
        values = np.concatenate([[], *(mark.points[side].ravel() for mark, side in marks)])
        values = np.log(values[values > 0]) if axis.kind == "log" else values[~np.isnan(values)]
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        margin = _MARGIN * (high - low) * (not any(isinstance(own, Map) for own, _ in marks))
        # Values that differ only by rounding, as a swap's prices that are all zero, are as one.
        if high - low <= max(1e-6 * max(abs(low), abs(high)), 1e-9):
            margin = 1.0 if axis.kind == "whole" else max(_MARGIN * abs(low), 1e-3)
        low, high = low - margin, high + margin + axis.room * (high - low)
        if axis.kind == "log":
            low, high = np.exp([low, high])
        if low < axis.within[1] and high > axis.within[0]:
            low, high = np.clip([low, high], *axis.within)
        start, end = axis.start, axis.end
        return float(low if start is None else start), float(high if end is None else end)

    def figure(self) -> "Figure":
        # matplotlib takes longer to load than a whole report takes to draw.
        from mortcore.plots.chart import drawn

        return drawn(self)
