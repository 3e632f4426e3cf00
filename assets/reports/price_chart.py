"""The figure of a contract's price under each model.

A change of interest alters no other, so it is written as SVG directly: loading matplotlib would
take longer than the rest of the report.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from assets.reports.pages import Picture, number, render
from mortcore.plots import style

# In points, as in the other figures.
_WIDTH, _TOP, _ROW, _BELOW, _GAP, _LETTER = 540, 24, 13.7, 72, 16, 5.3
_KINDS = ("headline", "other model", "has a warning")


def price_chart(prices: pd.DataFrame, contract: str, best: str) -> Picture:
    """Columns model, sex, value, is_doubted, and lower and upper, which may be missing."""
    models = prices.groupby("model")["value"].mean().sort_values(ascending=False).index.tolist()
    lines = style.title_lines(title := f"{contract} under each model")
    top = _TOP + _ROW * len(lines)
    heights = {model: top + _ROW * (row + 0.7) for row, model in enumerate(models)}
    sexes, left = style.sexes_of(prices), min(28 + _LETTER * max(map(len, models)), _WIDTH / 2)
    width = (_WIDTH - left) / len(sexes) - _GAP
    panels: list[dict[str, Any]] = [
        _panel(prices[prices["sex"] == sex], best, left + j * (width + _GAP), width)
        | {"title": style.people(sex)}
        for j, sex in enumerate(sexes)
    ]
    marks = [mark for panel in panels for mark in panel["marks"]]
    keys = ["95% interval"] * any(mark["ends"] for mark in marks)
    keys += [kind for kind in _KINDS if any(mark["kind"] == kind for mark in marks)]
    bottom = top + _ROW * (len(models) + 0.4)
    size = {"width": _WIDTH, "height": bottom + _BELOW, "top": top, "bottom": bottom}
    page = render(
        "prices.svg", lines=lines, heights=heights, panels=panels, keys=keys, style=style, **size
    )
    return Picture.of_svg(title, page)


def _panel(rows: pd.DataFrame, best: str, left: float, width: float) -> dict[str, Any]:
    values = rows[["value", "lower", "upper"]].to_numpy(float)
    low, high = np.nanmin(values), np.nanmax(values)
    # Prices that differ only by rounding, as a swap's that are all zero, are drawn as one.
    room = max(0.05 * (high - low), 1e-6 * max(abs(low), abs(high)), 1e-9)
    low, high = low - room, high + room

    def across(value: float) -> float:
        return float(left + width * (value - low) / (high - low))

    marks = [
        {
            "model": model,
            "kind": _KINDS[0 if model == best else 1 + is_doubted],
            "at": across(value),
            "ends": [] if np.isnan(ends).any() else [*map(across, ends)],
        }
        for model, is_doubted, (value, *ends) in zip(
            rows["model"], rows["is_doubted"], values, strict=True
        )
    ]
    ticks = []
    for value, text in _ticks(low, high, width).items():
        # A label at the very end would run into the next panel's.
        inset = (_LETTER * (len(text) + 1) - _GAP) / 2
        middle = min(max(across(value), left + inset), left + width - inset)
        ticks.append((across(value), middle, text))
    return {"left": left, "right": left + width, "marks": marks, "ticks": ticks}


def _ticks(low: float, high: float, width: float) -> dict[float, str]:
    """Two or more round values, as many as leave their labels apart."""
    power = math.floor(math.log10((high - low) / 7))
    step = next(own * 10.0**power for own in (1, 2, 5, 10) if own * 10.0**power * 7 >= high - low)
    values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    places = max(-math.floor(math.log10(step) + 1e-9), 0)
    texts = [(float(value), number(value, places)) for value in values]
    room = _LETTER * (max(len(text) for _, text in texts) + 4) * (high - low) / width
    return dict(texts[:: min(math.ceil(room / step), len(texts) - 1)])
