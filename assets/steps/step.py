"""What a step is, what it is given and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from assets.settings import Settings
from warehouse.archive import Archive, Vintage


@dataclass(frozen=True)
class Inputs:
    population: str
    settings: Settings
    vintage: Vintage
    archive: Archive
    #: Reads a table as the steps upstream made it from this vintage and these settings.
    table: Callable[[str], pd.DataFrame]


@dataclass
class Result:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    #: For the Dagster UI. A DataFrame is shown as a table.
    metadata: dict[str, Any] = field(default_factory=dict)
    notes: dict[str, Literal["info", "warning"]] = field(default_factory=dict)

    def inform(self, *messages: str) -> None:
        self.notes.update(dict.fromkeys(messages, "info"))

    def warn(self, *messages: str) -> None:
        self.notes.update(dict.fromkeys(messages, "warning"))


@dataclass(frozen=True)
class Step:
    name: str
    group: str
    description: str
    after: tuple[str, ...]
    #: The settings that it reads, beyond those of the steps upstream. A change makes it stale.
    uses: Callable[[Settings], dict[str, Any]]
    run: Callable[[Inputs], Result]


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()
