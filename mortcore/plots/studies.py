"""A study's actual deaths over those expected."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mortcore.plots.style import BLUE, INK, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 8


def ratios(by_name: Mapping[str, pd.DataFrame]) -> Figure:
    """Each has its own name as a column, and ratio, lower and upper, perhaps by amounts too."""
    title = "Actual over expected deaths, with 95% intervals"
    with panels(title, len(by_name), 2, 2.6, sharey=True) as (figure, axes):
        for own, (name, rows) in zip(axes, by_name.items(), strict=True):
            places = np.arange(len(rows))
            for ending, key, shift, marker, colour in (
                ("", "by lives", -0.12, "o", INK),
                ("_by_amounts", "by amounts", 0.12, "s", BLUE),
            ):
                if f"ratio{ending}" in rows and rows[f"ratio{ending}"].notna().any():
                    at, lower, upper = (100 * rows[n + ending] for n in ("ratio", "lower", "upper"))
                    own.errorbar(
                        places + shift,
                        at,
                        [at - lower, upper - at],
                        ms=3.5,
                        lw=1,
                        label=key,
                        fmt=marker,
                        color=colour,
                    )
            own.axhline(100, color=INK, linewidth=0.8, linestyle=":")
            every, texts = -(-len(rows) // _MOST_LABELS), rows[name].astype(str)
            slant = 25 if texts.str.len().sum() > 45 * every else 0
            own.set_xticks(
                places[::every], texts[::every], rotation=slant, ha="right" if slant else "center"
            )
            own.set_title(f"By {name.replace('_', ' ')}")
        # The interval of a group with next to no deaths would flatten the rest.
        usual = pd.concat([own["ratio"] for own in by_name.values()]).quantile(0.9)
        axes[0].set_ylim(
            max(axes[0].get_ylim()[0], 0), min(axes[0].get_ylim()[1], max(120, 200 * usual))
        )
        axes[0].set_ylabel("%")
    return figure
