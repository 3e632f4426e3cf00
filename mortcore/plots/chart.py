"""A sketch as a matplotlib figure, which is what the library's `plot` returns."""

import io
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from mortcore.plots import style
from mortcore.plots.marks import Band, Boxes, Line, Map, Mark, Rule, Spans, Words
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import GREY, GRID, INK
from mortcore.plots.ticks import SLANT, log_steps, minus, scale_ticks

_STYLE: dict[Any, Any] = {
    "font.size": style.TEXT,
    "font.family": "sans-serif",
    "text.color": INK,
    # A name may hold dollar signs.
    "text.parse_math": False,
    "axes.titlesize": style.TITLE,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.facecolor": "white",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.facecolor": "white",
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
}
#: So many markers are stored as pixels in a PDF or an SVG.
_CROWD = 1000


class Chart(Figure):
    """Shows in a notebook without pyplot, which would show it twice and never free it."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def drawn(sketch: Sketch) -> Figure:
    rows, lines = sketch.rows, style.title_lines(sketch.title)
    keys = sketch.keys
    across = max(min(len(keys), 105 // (max(map(len, keys), default=0) + 9)), 1)
    words = len(lines) + max(-(-len(keys) // across), 1)
    size = style.WIDTH / 72, len(rows) * sketch.height + 0.34 + 0.18 * words
    with mpl.rc_context(_STYLE):
        figure = Chart(size, dpi=110, layout="constrained")
        heading = "\n".join(lines)
        figure.suptitle(heading, x=0.01, ha="left", fontsize=style.HEADING, fontweight="bold")
        grid = figure.add_gridspec(len(rows), len(rows[0]))
        first, artists = dict[Axis, Axes](), dict[Mark, Artist]()
        for place, panel in enumerate(sketch.panels):
            axes = figure.add_subplot(
                grid[place], sharex=first.get(panel.x), sharey=first.get(panel.y)
            )
            first = {panel.x: axes, panel.y: axes} | first
            artists |= {mark: _mark(axes, mark) for mark in panel.marks}
        for axes, panel in zip(figure.axes, sketch.panels, strict=True):
            _frame(axes, sketch, panel)
        if sketch.shading:
            image = figure.axes[0].images[0]
            ticks = scale_ticks(next(own for own in artists if isinstance(own, Map)).levels)
            bar = figure.colorbar(image, ax=figure.axes, label=sketch.shading, pad=0.02)
            bar.set_ticks([*ticks], labels=[*ticks.values()])
            bar.minorticks_off()
        if keys:
            handles: list[Any] = [tuple(artists[mark] for mark in own) for own in keys.values()]
            figure.legend(handles, [*keys], loc="outside lower center", ncols=across)
    return figure


def _frame(axes: Axes, sketch: Sketch, panel: Panel) -> None:
    axes.set_title(panel.title)
    if panel.y.kind == "log":
        axes.set_yscale("log", nonpositive="mask")
    # What a user draws later still widens them.
    axes.set_xlim(sketch.limits(panel.x), auto=None)
    axes.set_ylim(sketch.limits(panel.y), auto=None)
    has_x, has_y = sketch.labelled(panel)
    # Ticks are made when drawn, by which time the style no longer holds.
    axes.tick_params(labelsize=style.TICK, color=GREY, labelcolor=INK, grid_color=GRID)
    axes.tick_params(labelbottom=has_x, labelleft=has_y)
    for own, axis, is_labelled in ((axes.xaxis, panel.x, has_x), (axes.yaxis, panel.y, has_y)):
        own.set_label_text(axis.label * is_labelled)
        own.grid(axis.has_grid)
        own.set_minor_locator(ticker.NullLocator())
        if axis.names is not None:
            slant: dict[str, Any] = {"rotation": SLANT, "ha": "right"} if axis.is_slanted else {}
            own.set_ticks([*axis.names], [*axis.names.values()], **slant)
        elif axis.kind == "whole":
            steps = [1, 2, 5, 10]
            own.set_major_locator(
                ticker.MaxNLocator(axis.most, steps=steps, integer=True, min_n_ticks=1)
            )
        else:
            within = log_steps(*sketch.limits(axis)) if axis.kind == "log" else ()
            even = ticker.MaxNLocator(axis.most, steps=[1, 2, 2.5, 5, 10])
            own.set_major_locator(ticker.LogLocator(subs=within) if within else even)
            # No power of ten stands apart from the ticks, where it is easily missed.
            own.set_major_formatter(lambda at, _: minus(f"{round(at, 12):z,.12g}"))


def _mark(axes: Axes, mark: Mark) -> Artist:
    x, y = points = mark.points
    look: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity, "label": mark.label}
    if isinstance(mark, Line | Rule):
        dash = (0, mark.dash) if mark.dash else "none" if mark.dash is None else "-"
        look |= {"linestyle": dash, "linewidth": mark.width}
    match mark:
        case Line():
            face = {"mfc": "white"} if mark.is_hollow else {"mew": 0}
            if mark.marker or mark.marked.any():
                look |= face | {"marker": mark.marker or "o", "markevery": mark.marked.tolist()}
            look |= {"ms": mark.size, "rasterized": len(x) > _CROWD}
            return axes.plot(x, y, **look)[0]
        case Rule():
            return axes.axhline(y[0], **look) if np.isnan(x[0]) else axes.axvline(x[0], **look)
        case Spans():
            return axes.add_collection(LineCollection([*points.T], lw=mark.width, **look))
        case Band():
            return axes.fill_between(x[0], *y, linewidth=0, **look)
        case Boxes():
            corners = np.array([x[[0, 1, 1, 0]], y[[0, 0, 1, 1]]]).T
            boxes = PolyCollection([*corners], lw=2 * mark.is_hollow, clip_on=False, **look)
            boxes.set_facecolor("none" if mark.is_hollow else mark.colour)
            return axes.add_collection(boxes)
        case Words() if mark.is_beside:
            look |= {"textcoords": "offset points", "va": "center"}
            return axes.annotate(mark.text, (x[0], y[0]), (5, 0), **look)
        case Words():
            return axes.text(x[0], y[0], mark.text, ha="center", va="center", **look)
    assert isinstance(mark, Map)
    colours = ListedColormap(style.shades(len(mark.levels) + 1)).with_extremes(bad="white")
    return axes.imshow(
        mark.values,
        cmap=colours,
        norm=BoundaryNorm(mark.levels, colours.N, extend="both"),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(*x, *y),
    )
