"""A sketch as SVG, with its text as text and the same bytes each time. Lengths are in points."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mortcore.arrays import Floats
from mortcore.plots.marks import Boxes, Map, Rule, Words
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import GREY, GRID, HEADING, TEXT, TICK, TITLE, WIDTH, shades, title_lines
from mortcore.plots.svg_marks import BESIDE, element, fill, key, stroke, text, through, width_of
from mortcore.plots.ticks import SLANT, scale_ticks, ticks

_FONTS = "'DejaVu Sans', Verdana, Arial, sans-serif"
#: Around everything; a line of text; a tick and its gap; a legend's key; a scale of shades.
_PAD, _LINE, _TICK, _KEY, _BAR = 5.0, 12.0, 6.5, 25.0, 11.0
_SINE, _COSINE = math.sin(math.radians(SLANT)), math.cos(math.radians(SLANT))


@dataclass(frozen=True)
class _Scale:
    """An axis on the page."""

    axis: Axis
    limits: tuple[float, float]
    ends: tuple[float, float]

    def __call__(self, values: Floats) -> Floats:
        start, end = self.limits
        with np.errstate(all="ignore"):
            if self.axis.kind == "log":
                shares = np.log(np.where(values > 0, values, np.nan) / start) / np.log(end / start)
            else:
                shares = (values - start) / (end - start)
        # A browser gives up on a path that goes much further off the page.
        places: Floats = self.ends[0] + shares.clip(-100, 100) * (self.ends[1] - self.ends[0])
        return places

    def ticks(self, is_across: bool) -> dict[float, str]:
        """By their places, and as many as leave their labels apart."""
        found = ticks(self.axis, *self.limits)
        places, texts = self(np.array([*found])).tolist(), [*found.values()]
        for every in range(1, len(found)):
            kept = dict(zip(places[::every], texts[::every], strict=True))
            middles, room = [*kept], TICK / (_SINE if self.axis.is_slanted else 1)
            if is_across and not self.axis.is_slanted:
                middles, room = [self.inside(*own) for own in kept.items()], _widest(kept) + _PAD
            if np.abs(np.diff(middles)).min() >= room:
                return kept
        return dict(zip(places[:1], texts, strict=False))

    def inside(self, at: float, words: str) -> float:
        """A label's middle. At the very end it would run into the next panel's, or off the page."""
        inset = width_of(words, TICK) / 2 - _PAD
        return min(max(at, self.ends[0] + inset), self.ends[1] - inset)


def svg(sketch: Sketch) -> bytes:
    lines, rows = title_lines(sketch.title), sketch.rows
    size = min(HEADING, *((WIDTH - 2 * _PAD) / (1.14 * width_of(own, 1) or 1) for own in lines))
    top = _PAD + 1.2 * HEADING * len(lines)
    heading = text("\n".join(lines), _PAD, (_PAD + top) / 2, "start", round(size, 1))
    parts = [f'<g font-weight="bold">{heading}</g>']

    maps = [own for own in sketch.panels[0].marks if isinstance(own, Map) and sketch.shading]
    right = WIDTH - sum(_BAR + _TICK + _widest(scale_ticks(own.levels)) + 26 for own in maps)
    lefts = np.zeros(len(rows[0]))
    for place, panel in enumerate(sketch.panels):
        lefts[place % len(lefts)] = max(lefts[place % len(lefts)], _left_of(sketch, panel))
    width = (right - lefts.sum()) / len(lefts) - 2 * _PAD
    starts = np.cumsum(lefts + width + 2 * _PAD) - width - 2 * _PAD
    longest = max(width_of(own.y.label, TEXT) for own in sketch.panels)
    height, first = max(72 * sketch.height - 38, longest - 2 * _LINE), None
    for row in rows:
        top += 2 * _PAD + _LINE * max(len(own.title.splitlines()) for own in row)
        first, bottom = first or top, top + height
        for panel, left in zip(row, starts.tolist(), strict=False):
            parts += _panel(sketch, panel, (left, left + width), (bottom, top))
        top = bottom + max(_below(sketch, own) for own in row)
    for own in maps:
        parts += _shading(own, sketch.shading, right + _PAD, bottom, first or top)
    legend, top = _legend(sketch, top + _PAD + 2)
    page = f'width="{WIDTH}pt" height="{top:.0f}pt" viewBox="0 0 {WIDTH} {top:.0f}"'
    start = f'<svg xmlns="http://www.w3.org/2000/svg" {page} font-family="{_FONTS}">'
    paper = '<rect width="100%" height="100%" fill="white"/>'
    return "\n".join([start, paper, *filter(None, parts + legend), "</svg>"]).encode()


def _widest(labels: dict[float, str]) -> float:
    return max((width_of(own, TICK) for own in labels.values()), default=0.0)


def _labels_width(sketch: Sketch, axis: Axis) -> float:
    return _widest(ticks(axis, *sketch.limits(axis)))


def _left_of(sketch: Sketch, panel: Panel) -> float:
    """The room that it needs there."""
    has_x, has_y = sketch.labelled(panel)
    own = _TICK + _labels_width(sketch, panel.y) + (_LINE + 3) * bool(panel.y.label)
    slanted = _COSINE * _labels_width(sketch, panel.x) if has_x and panel.x.is_slanted else 0
    return _PAD + max(own * has_y, slanted)


def _below(sketch: Sketch, panel: Panel) -> float:
    if not sketch.labelled(panel)[0]:
        return 0.0
    slanted = _SINE * _labels_width(sketch, panel.x) * panel.x.is_slanted
    return _TICK + _LINE + slanted + _LINE * len(panel.x.label.splitlines())


def _panel(
    sketch: Sketch, panel: Panel, across: tuple[float, float], up: tuple[float, float]
) -> Iterator[str]:
    (left, right), (bottom, top), (start, end) = across, up, sketch.limits(panel.x)
    for own in (own for its in sketch.panels if its.x is panel.x for own in its.marks):
        if isinstance(own, Words) and own.is_beside:
            share = max(1 - (BESIDE + width_of(own.text, TEXT)) / (right - left), 0.25)
            end = float(np.fmax(end, start + (own.points[0, 0] - start) / share))
    x, y = _Scale(panel.x, (start, end), across), _Scale(panel.y, sketch.limits(panel.y), up)
    along, upward, (has_x, has_y) = x.ticks(True), y.ticks(False), sketch.labelled(panel)
    grid = [through([at, at], [*up]) for at in along if panel.x.has_grid]
    grid += [through([*across], [at, at]) for at in upward if panel.y.has_grid]
    yield stroke("".join(grid), GRID)

    name, box = f"p{sketch.panels.index(panel)}", f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}"
    yield f'<clipPath id="{name}"><path d="{box}H{left:.1f}z"/></clipPath>'
    for mark in panel.marks:
        points = np.array([scale(own) for scale, own in zip((x, y), mark.points, strict=True)])
        if isinstance(mark, Rule):
            points = np.where(np.isnan(points), [across, up], points)
        if drawn := element(mark, points):
            is_free = isinstance(mark, Words | Boxes)
            yield drawn if is_free else f'<g clip-path="url(#{name})">{drawn}</g>'

    frame = [through([left, left, right], [top, bottom, bottom])]
    frame += [f"M{at:.1f} {bottom:.1f}v3.5" for at in along]
    frame += [f"M{left:.1f} {at:.1f}h-3.5" for at in upward]
    yield stroke("".join(frame), GREY)
    above = _LINE * len(panel.title.splitlines()) / 2 + 3
    yield text(panel.title, left, top - above, "start", TITLE)
    if has_x:
        for at, words in along.items():
            if panel.x.is_slanted:
                yield text(words, at, bottom + _TICK + 4, "end", TICK, SLANT)
            else:
                yield text(words, x.inside(at, words), bottom + _TICK + 4, size=TICK)
        lowest = bottom + _below(sketch, panel) - _LINE * len(panel.x.label.splitlines()) / 2
        yield text(panel.x.label, (left + right) / 2, lowest)
    if has_y:
        yield from (text(words, left - _TICK, at, "end", TICK) for at, words in upward.items())
        outside = left - _TICK - _labels_width(sketch, panel.y) - _LINE / 2 - 3
        yield text(panel.y.label, outside, (top + bottom) / 2, turn=90)


def _shading(cells: Map, unit: str, left: float, bottom: float, top: float) -> Iterator[str]:
    """The scale of shades. Its points stand for all that lies beyond."""
    levels, right = cells.levels, left + _BAR
    scale = _Scale(Axis(), (levels[0], levels[-1]), (bottom - _BAR, top + _BAR))
    edges, middle = [bottom, *scale(levels), top], left + _BAR / 2
    for step, colour in enumerate(shades(len(levels) + 1)):
        lower = [middle] * 2 if step == 0 else [left, right]
        upper = [middle] * 2 if step == len(levels) else [right, left]
        yield fill(through(lower + upper, np.repeat(edges[step : step + 2], 2)), colour)
    for value, words in scale_ticks(levels).items():
        at = float(scale(np.array(value)))
        yield stroke(f"M{right:.1f} {at:.1f}h3.5", GREY) + text(
            words, right + _TICK, at, "start", TICK
        )
    yield text(unit, WIDTH - _PAD - _LINE / 2, (top + bottom) / 2, turn=90)


def _legend(sketch: Sketch, top: float) -> tuple[list[str], float]:
    """In centred rows; and where the page ends."""
    widths = {label: _KEY + 4 * _PAD + width_of(label, TEXT) for label in sketch.keys}
    rows: list[list[str]] = []
    for label, width in widths.items():
        if not rows or width + sum(map(widths.__getitem__, rows[-1])) > WIDTH:
            rows.append([])
        rows[-1].append(label)
    parts = []
    for row in rows:
        left = max((WIDTH - sum(widths[label] for label in row)) / 2, 0) + _PAD
        for label in row:
            middle = top + _LINE / 2
            parts += [key(mark, left, left + _KEY, middle) for mark in sketch.keys[label]]
            parts.append(text(label, left + _KEY + _PAD, middle, "start"))
            left += widths[label]
        top += _LINE + 2
    return parts, top + _PAD * bool(rows)
