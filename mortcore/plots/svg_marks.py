"""Marks and words as SVG elements. Places are in points, from the top left of the page."""

import html
import re
import unicodedata

import numpy as np

from mortcore.arrays import Floats
from mortcore.plots.marks import Band, Boxes, Line, Map, Mark, Rule, Spans, Words
from mortcore.plots.style import INK, TEXT, shades

#: From a place to the words that are beside it.
BESIDE = 5
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
#: Letters' widths in DejaVu Sans, as shares of its size. The fonts that stand in are no wider.
_WIDTHS = (
    dict.fromkeys("fijlrtIJ .,:;'|!()/-", 0.37)
    | dict.fromkeys("ABCDGHNOQRUVXZw+<>=&#\N{MINUS SIGN}", 0.8)
    | dict.fromkeys("mMW%@…", 1.0)
)


def width_of(words: str, size: float) -> float:
    """An estimate, since the reader's browser draws them in fonts of its own."""

    def each(letter: str) -> float:
        return _WIDTHS.get(letter, 1.0 if unicodedata.east_asian_width(letter) in "WF" else 0.64)

    return size * max(sum(map(each, line)) for line in words.split("\n"))


def text(
    words: str,
    x: float,
    y: float,
    anchor: str = "middle",
    size: float = TEXT,
    turn: float = 0,
    colour: str = INK,
) -> str:
    """`y` is the middle of its lines. It is turned anticlockwise about its place, in degrees."""
    lines = words.split("\n") if words else []
    turned = f' transform="rotate({-turn} {x:.1f} {y:.1f})"' if turn else ""
    return "".join(
        f'<text x="{x:.1f}" y="{y + size * (1.2 * (j - len(lines) / 2) + 0.95):.1f}" '
        f'text-anchor="{anchor}" font-size="{size}" fill="{colour}"{turned}>'
        f"{html.escape(_NOT_XML.sub(' ', line))}</text>"
        for j, line in enumerate(lines)
    )


def stroke(
    path: str, colour: str, width: float = 0.8, dash: tuple[float, ...] = (), opacity: float = 1
) -> str:
    dashes = f' stroke-dasharray="{" ".join(f"{own * width:.1f}" for own in dash)}"' * bool(dash)
    look = f'fill="none" stroke="{colour}" stroke-width="{width}" opacity="{opacity:.3g}"'
    return f'<path d="{path}" {look}{dashes}/>' * bool(path)


def fill(path: str, colour: str, opacity: float = 1) -> str:
    return f'<path d="{path}" fill="{colour}" opacity="{opacity:.3g}"/>' * bool(path)


def through(x: Floats | list[float], y: Floats | list[float]) -> str:
    points = zip(np.asarray(x).tolist(), np.asarray(y).tolist(), strict=True)
    return "M" + "L".join(f"{across:.1f} {down:.1f}" for across, down in points)


def element(mark: Mark, points: Floats) -> str:
    """With its points where they are on the page; for a rule, its two ends."""
    x, y = points
    is_known = np.asarray(~np.isnan(points).any(axis=tuple(range(points.ndim - 1))))
    match mark:
        case Line() | Rule():
            path = "".join(through(x[own], y[own]) for own in _runs(is_known))
            line = stroke(path, mark.colour, mark.width, mark.dash or (), mark.opacity)
            dots = (
                _markers(mark, points[:, is_known & mark.marked]) if isinstance(mark, Line) else ""
            )
            return line * (mark.dash is not None) + dots
        case Spans():
            path = "".join(through(*own.T) for own in points.T[is_known])
            return stroke(path, mark.colour, mark.width, (), mark.opacity)
        case Band():
            edges = (np.c_[points[:, 0, own], points[:, 1, own[::-1]]] for own in _runs(is_known))
            return fill("".join(through(*own) + "z" for own in edges), mark.colour, mark.opacity)
        case Boxes():
            corners = np.array([x[[0, 1, 1, 0]], y[[0, 0, 1, 1]]]).T[is_known]
            path = "".join(through(*own.T) + "z" for own in corners)
            hollow = stroke(path, mark.colour, 2)
            return hollow if mark.is_hollow else fill(path, mark.colour, mark.opacity)
        case Words():
            anchor = "start" if mark.is_beside else "middle"
            at = x[0] + BESIDE * mark.is_beside, y[0]
            return text(mark.text, *at, anchor, colour=mark.colour) * bool(is_known[0])
    assert isinstance(mark, Map)
    return _cells(mark, x, y)


def key(mark: Mark, left: float, right: float, middle: float) -> str:
    """Its look, for the legend."""
    x, y = np.array([left, right]), np.full(2, middle)
    if isinstance(mark, Band | Boxes):
        outline = through(x[[0, 1, 1, 0]], middle + np.array([-3, -3, 3, 3]))
        return fill(outline, mark.colour, mark.opacity)
    if isinstance(mark, Line):
        line = stroke(through(x, y), mark.colour, mark.width, mark.dash or (), mark.opacity)
        dot = _markers(mark, np.array([[x.mean()], [middle]]))
        return line * (mark.dash is not None) + dot * bool(mark.marker or mark.marked.any())
    return element(
        mark, np.array([x, y])[..., None] if isinstance(mark, Spans) else np.array([x, y])
    )


def _runs(is_known: np.ndarray) -> list[np.ndarray]:
    """The positions of each stretch without a gap."""
    places = np.flatnonzero(is_known)
    return [own for own in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(own)]


def _markers(line: Line, points: Floats) -> str:
    if not points.size:
        return ""
    size, r, tip = line.size, line.size / 2, round(0.7 * line.size, 1)
    shape = {
        "o": f"m{-r} 0a{r} {r} 0 1 0 {size} 0a{r} {r} 0 1 0 {-size} 0",
        "s": f"m{-r} {-r}h{size}v{size}h{-size}z",
        "D": f"m0 {-tip}l{tip} {tip} {-tip} {tip} {-tip} {-tip}z",
    }[line.marker or "o"]
    path = "".join(f"M{x:.1f} {y:.1f}{shape}" for x, y in points.T.tolist())
    if line.is_hollow:
        return fill(path, "white") + stroke(path, line.colour, 1)
    return fill(path, line.colour, line.opacity)


def _cells(cells: Map, x: Floats, y: Floats) -> str:
    """Neighbours in a row that have one shade are one stroke, a cell wide."""
    steps = cells.steps
    n_rows, n_columns = steps.shape
    rows, starts = np.nonzero(np.diff(steps, prepend=-2))
    runs = np.c_[starts, rows, np.diff(rows * n_columns + starts, append=steps.size)]
    paths = (
        stroke("".join(f"M{c} {r}.5h{n}" for c, r, n in runs[own].tolist()), colour, 1)
        for step, colour in enumerate(shades(len(cells.levels) + 1))
        if (own := steps[rows, starts] == step).any()
    )
    scale = f"{(x[1] - x[0]) / n_columns:.5f} 0 0 {(y[1] - y[0]) / n_rows:.5f}"
    place = f'transform="matrix({scale} {x[0]:.1f} {y[0]:.1f})"'
    return f'<g {place} shape-rendering="crispEdges">{"".join(paths)}</g>'
