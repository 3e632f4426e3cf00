"""The one style. Series differ in dash or marker as well as colour, and maps in lightness.

matplotlib is imported only as a figure is drawn, since a report may have kept all of its own.
"""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

INK, GREY, GRID = "#1d2733", "#66707a", "#e4e7ea"
# From Okabe and Ito's palette. The counts have no common factor, so pairs seldom repeat.
_COLOURS = ("#0072b2", "#d55e00", "#00795a", "#aa4d86", "#1d2733", "#b07c00", "#3d9bd1")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.5, 1, 1.5)), (0, (10, 2)))
BLUE, ORANGE = _COLOURS[:2]
_WIDTH, _TITLE_LETTERS = 7.5, 80
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.family": "sans-serif",
    "text.color": INK,
    # A name may hold dollar signs.
    "text.parse_math": False,
    "axes.titlesize": 9.5,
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
    "lines.linewidth": 1.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "mortcore",
}
_METADATA = ("Creator", "Date", "Format", "Type")
RATE = "Deaths per 1,000 person-years"
AXES = {"age": "Age (years)", "year": "Calendar year", "cohort": "Year of birth"}


@contextmanager
def panels(
    title: str, count: int, columns: int = 3, height: float = 3.1, **shared: Any
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure to draw on in the style. Whatever gets a label is named in one legend below."""
    import matplotlib as mpl

    from mortcore.plots.chart import Chart

    columns = min(columns, count)
    rows = -(-count // columns)
    with mpl.rc_context(_STYLE):
        lines = title_lines(title)
        figure = Chart(
            (_WIDTH, rows * height + 0.52 + 0.18 * len(lines)), dpi=110, layout="constrained"
        )
        figure.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=10.5, fontweight="bold")
        grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
        for spare in grid[count:]:
            spare.remove()
        for axes in grid[:count]:
            # Ticks are made when drawn, by which time the style no longer holds.
            axes.tick_params(labelsize=8.5, color=GREY, labelcolor=INK, grid_color=GRID)
            axes.grid(True)
            axes.locator_params(nbins=7 if height > 2.4 else 5)
        yield figure, grid[:count]
        entries: dict[str, Any] = {}
        for axes in grid[:count]:
            handles, labels = axes.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        if entries:
            across = max(min(len(entries), 105 // (max(map(len, entries)) + 9)), 1)
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=across)


def title_lines(title: str) -> list[str]:
    """It may hold a long name of a user's."""
    return textwrap.wrap(title, _TITLE_LETTERS) or [""]


def strokes() -> Iterator[dict[str, Any]]:
    """The look of one series after another."""
    return ({"color": c, "linestyle": d} for c, d in zip(cycle(_COLOURS), cycle(_DASHES)))


def sexes_of(frame: pd.DataFrame) -> list[str]:
    return sorted(frame["sex"].unique())


def people(sex: str) -> str:
    return {"female": "Females", "male": "Males", "both": "Both sexes"}.get(sex, "All lives")


def label(axes: Sequence[Axes], x: str, y: str) -> None:
    """Of panels that share their axes. Years and ages get whole numbers."""
    for own in axes:
        own.set_xlabel(x)
        own.set_ylabel(y)
        if len(axes) > 1:
            own.label_outer()
        whole_numbers(own.xaxis, 7 if len(axes) < 3 else 5)


def whole_numbers(axis: Axis, most: int = 6) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def log_scale(axes: Axes) -> None:
    """Once it is drawn on, since the ticks depend on its range."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    axes.set_yscale("log", nonpositive="mask")
    low, high = axes.get_ylim()
    if high / low < 5:
        axes.yaxis.set_major_locator(MaxNLocator(6))
    else:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1500 else (1,)))
    axes.yaxis.set_minor_locator(NullLocator())
    plain_numbers(axes.yaxis)


def plain_numbers(axis: Axis) -> None:
    """No power of ten stands apart from the ticks, where it is easily missed."""
    from matplotlib.ticker import FuncFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12):z,.12g}"))


def svg(figure: Figure) -> bytes:
    """With its text as text, and the same bytes each time. It fixes the figure's layout."""
    import matplotlib as mpl
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    from mortcore.plots.layout import lay_out

    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The reader's browser draws the text, in fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        FigureCanvasSVG(figure)
        lay_out(figure)
        figure.savefig(image := io.BytesIO(), format="svg", metadata=dict.fromkeys(_METADATA))
    return image.getvalue()
