"""Checking the arguments that several commands share."""

import re
from collections.abc import Sequence
from pathlib import Path

from mortcore.data.naming import checked_code
from mortcore.data.sources import Found, find_sources
from mortcore.errors import DataError
from orchestration.console import UsageError
from warehouse.errors import StorageError
from warehouse.home import Home


def population_code(given: str | None) -> str | None:
    try:
        return None if given is None else checked_code(given)
    except DataError as error:
        raise UsageError(f"--population: {error}") from error


def given_files(home: Home, paths: Sequence[Path], code: str | None) -> Found:
    for path in paths:
        if not path.exists():
            raise UsageError(f"{path}: no such file or folder")
    found = find_sources(paths, code, drop_folder=home.inbox)
    if code and len(found.sources) > 1:
        raise UsageError(
            f"--population names one data set, but {len(found.sources)} were found: "
            "give that population's own folder or file"
        )
    return found


def check_home(home: Home) -> bool:
    """Whether the home folder exists. One that this release cannot use is bad usage."""
    if home.root.exists() and not home.root.is_dir():
        raise UsageError(f"{home.root} is a file, and the home must be a folder")
    # Dagster puts the path, unescaped, into the address of its SQLite files.
    if odd := re.search(r"\?|%[0-9A-Fa-f]{2}", str(home.root)):
        raise UsageError(f"{home.root}: Dagster cannot use a path with '{odd[0]}': choose another")
    try:
        return home.exists()
    except StorageError as error:
        raise UsageError(str(error)) from error
