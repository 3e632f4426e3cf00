"""A scheme's payments, year by year."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from mortcore.plots.style import BLUE, INK, label, panels, plain_numbers

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def cash_flows(years: pd.DataFrame) -> Figure:
    """Columns year, expected, present_value, and lower and upper, which may be missing."""
    shown = years[years["expected"] > years["expected"].max() / 500]
    with panels("Expected payments", 1) as (figure, axes):
        own, year = axes[0], shown["year"]
        own.bar(year, shown["expected"], color=BLUE, alpha=0.3, label="expected")
        own.bar(year, shown["present_value"], color=BLUE, label="its present value")
        if shown["lower"].notna().all():
            own.vlines(year, shown["lower"], shown["upper"], INK, linewidth=1, label="95% interval")
        plain_numbers(own.yaxis)
        label(axes, "Year", "Paid in the year")
    return figure
