"""A scheme's payments, year by year."""

import pandas as pd

from mortcore.plots.marks import Boxes, Spans
from mortcore.plots.sketch import Axis, Panel, Sketch
from mortcore.plots.style import BLUE


def cash_flows(years: pd.DataFrame) -> Sketch:
    """Columns year, expected, present_value, and lower and upper, which may be missing."""
    shown = years[years["expected"] > years["expected"].max() / 500]
    year = shown["year"]
    panel = Panel("", Axis("Year", kind="whole"), Axis("Paid in the year", start=0))
    for column, key, opacity in (
        ("expected", "expected", 0.3),
        ("present_value", "its present value", 1),
    ):
        corners = [year - 0.4, year + 0.4], [0 * year, shown[column]]
        panel.marks.append(Boxes(*corners, label=key, colour=BLUE, opacity=opacity))
    if shown["lower"].notna().all():
        panel.marks.append(Spans(year, [shown["lower"], shown["upper"]], label="95% interval"))
    return Sketch("Expected payments", [panel])
