"""Reading a vintage from the archive, and the tables that follow a population through them."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from assets.operation_settings import DataSettings
from mortcore.data.experience import Experience
from mortcore.data.files import RawFile
from mortcore.data.hints import Hints
from mortcore.data.reading import Reading
from mortcore.errors import DataError
from warehouse.archive import Archive, Edition, Vintage
from warehouse.errors import StorageError
from warehouse.files import digest

#: Sensors ask every few seconds, and of files that fail nothing is stored.
_known_numbers: dict[str, str | None] = {}


def parse(archive: Archive, vintage: Vintage, settings: DataSettings) -> Reading:
    files = {
        role: RawFile(name, archive.content(vintage.sha256[role]))
        for role, name in vintage.names.items()
    }
    return parse_files(files, settings.hints(vintage.declared))


def parse_files(files: Mapping[str, RawFile], hints: Hints) -> Reading:
    """The last is remembered, since intake, checks and steps each ask for it in turn."""
    return _parsed(tuple(files.items()), json.dumps(asdict(hints)))


@lru_cache(1)
def _parsed(files: tuple[tuple[str, RawFile], ...], hints: str) -> Reading:
    return Reading.parse(dict(files), Hints(**json.loads(hints)))


def numbers_of(archive: Archive, vintage: Vintage, settings: DataSettings) -> str | None:
    """A hash of the cells alone, whatever the files look like; None if they fail the checks."""
    key = digest([vintage.hash, asdict(settings.hints(vintage.declared))])
    if key not in _known_numbers:
        try:
            _known_numbers[key] = _hashed(parse(archive, vintage, settings).experience)
        except DataError:
            _known_numbers[key] = None
        except StorageError:
            return None
    return _known_numbers[key]


def _hashed(data: Experience) -> str:
    cells = np.nan_to_num(np.array([data.deaths, data.exposure], "<f8"), nan=-1.0) + 0.0
    axes = [data.sexes, data.ages.tolist(), data.years.tolist()]
    return digest([axes, hashlib.sha256(cells.tobytes()).hexdigest()])


def previous_vintage(
    history: Sequence[Vintage], editions: Sequence[Edition], current: Vintage, numbers: str
) -> Vintage | None:
    """The last with other numbers that was released, or failing that, received."""
    by_hash = {vintage.hash: vintage for vintage in history}
    earlier = history[: [vintage.hash for vintage in history].index(current.hash)]
    candidates = [(v.hash, v.numbers) for v in earlier if v.numbers and not v.held]
    candidates += [(edition.vintage, edition.numbers) for edition in editions]
    others = [name for name, its in candidates if its != numbers and name != current.hash]
    return by_hash.get(others[-1]) if others else None


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """As JSON can hold them."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")  # type: ignore[return-value]


def history_tables(editions: Sequence[Edition]) -> dict[str, pd.DataFrame]:
    """Every edition, and the changes before the last's."""
    rows, steps = [], {}
    for number, edition in enumerate(editions, 1):
        when = datetime.fromisoformat(edition.released_at).replace(tzinfo=None)
        labels = {"edition": number, "released_at": when, "vintage": edition.vintage}
        labels |= {"code_version": edition.code_version, "settings": edition.settings}
        rows += [labels | row for row in edition.headlines]
        steps[_step(edition)] = edition.changes
    del steps[_step(editions[-1])]
    earlier = [row | {"is_current": False} for changes in steps.values() for row in changes]
    return {"editions": pd.DataFrame(rows), "changes": pd.DataFrame(earlier)}


def _step(edition: Edition) -> tuple[str, ...]:
    return tuple(row[key] for row in edition.changes[:1] for key in ("vintage", "previous_vintage"))
