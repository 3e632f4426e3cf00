"""Placing a finished figure's panels in one pass.

matplotlib's constrained layout measures every label several times, which takes as long as drawing.
"""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from mortcore.arrays import Floats

#: In points, like all lengths here.
_PAD, _BAR = 4.5, 11.0
_POINTS_AN_INCH = 72


class _Reach(NamedTuple):
    """How far text stands out from a panel."""

    left: float
    right: float
    below: float
    above: float


def lay_out(figure: Figure) -> None:
    """Of one from `panels`, for good. Its canvas measures the text."""
    dpi = figure.dpi
    figure.set_layout_engine(None)
    figure.set_dpi(_POINTS_AN_INCH)
    (width, height), grid = figure.bbox.size, {own: own.get_subplotspec() for own in figure.axes}
    top = height - _PAD
    for title in figure.texts:
        title.set_y(top / height)
        top -= title.get_window_extent().height + _PAD
    bottom = max((own.get_window_extent().y1 for own in figure.legends), default=0.0)
    ticks = {own: _ticks_reach(own) for own in grid}
    bars = [own for own, place in grid.items() if place is None]
    right = width - sum(_BAR + _PAD + _whole_reach(own, ticks[own]).right for own in bars)

    places = {own: (at.rowspan[0], at.colspan[0]) for own, at in grid.items() if at}
    reaches = np.zeros((*np.max(list(places.values()), axis=0) + 1, 4))
    for own, place in places.items():
        reaches[place] = _whole_reach(own, ticks[own])
    lefts, across = _shared_out(0, right, *reaches.max(axis=0).T[:2])
    bottoms, up = _shared_out(bottom, top, *reaches.max(axis=1)[::-1].T[2:])
    boxes = {own: (lefts[c], bottoms[-1 - r], across, up) for own, (r, c) in places.items()}
    boxes |= dict.fromkeys(bars, (right + _PAD, bottoms[0], _BAR, bottoms[-1] + up - bottoms[0]))
    for own, box in boxes.items():
        own.set_box_aspect(None)
        own.set_position(Bbox.from_bounds(*np.divide(box, (width, height) * 2)))
        # Left to itself, an axis measures its ticks once more to place its label.
        x, y, reach = own.xaxis, own.yaxis, ticks[own]
        side = box[2] + reach.right + y.labelpad if own in bars else -reach.left - y.labelpad
        x.set_label_coords(0.5, -(reach.below + x.labelpad) / box[3])
        y.set_label_coords(side / box[2], 0.5)
    figure.set_dpi(dpi)


def _shared_out(start: float, end: float, before: Floats, after: Floats) -> tuple[Floats, float]:
    """Where each of the panels starts, and their one size, given the room on either side."""
    size = max((end - start - before.sum() - after.sum()) / len(before), _BAR)
    return start + np.cumsum(before + size + after) - size - after, size


def _ticks_reach(axes: Axes) -> _Reach:
    notes = [own for own in axes.texts if isinstance(own, Annotation)]
    texts = (*_outermost(axes.xaxis), *_outermost(axes.yaxis), *notes)
    box = axes.bbox
    whole = Bbox.union([box, *(own.get_window_extent() for own in texts)])
    return _Reach(box.x0 - whole.x0, whole.x1 - box.x1, box.y0 - whole.y0, whole.y1 - box.y1)


def _outermost(axis: Axis) -> list[Text]:
    """The labels that can stand out furthest. One of words is as wide as its letters make it."""
    low, high = sorted(axis.get_view_interval())
    slack, along = 1e-9 * (high - low), int(axis is axis.axes.yaxis)
    labels = axis.get_majorticklabels()
    shown = [own for own in labels if low - slack <= own.get_position()[along] <= high + slack]
    if not shown or any(map(str.isalpha, "".join(own.get_text() for own in shown))):
        return shown
    return [*{shown[0], shown[-1], max(shown, key=lambda own: len(own.get_text()))}]


def _whole_reach(axes: Axes, ticks: _Reach) -> _Reach:
    """With its labels, its title and some room."""
    x, y = axes.xaxis, axes.yaxis
    below = x.labelpad + x.label.get_window_extent().height if axes.get_xlabel() else 0
    side = y.labelpad + y.label.get_window_extent().width if axes.get_ylabel() else 0
    title = axes.get_title("left")
    above = max(ticks.above, 4 + 11.5 * len(title.splitlines()) if title else 0)
    left, right = (side, 0) if axes.get_subplotspec() else (0, side)
    each = ticks.left + left, ticks.right + right, ticks.below + below, above
    return _Reach(*(own + _PAD for own in each))
