"""What a file appears to hold, from its name and first lines."""

import re
from dataclasses import dataclass
from pathlib import Path

from mortcore.data.sheets import LONG_COLUMNS
from mortcore.data.text import RawFile, split_text
from mortcore.data.titles import Title
from mortcore.errors import DataError

_TEXT_SUFFIXES = {".txt", ".csv", ".tsv", ".dat", ""}
_ADVICE = {".zip": "unpack it first", ".xlsx": "save it as CSV", ".xls": "save it as CSV"}
_OTHER_GRID = re.compile(r"(?<!\d)(1x5|1x10|5x1|5x5|5x10)(?!\d)|lexis|(?<![a-z])c(death|expos)")
_HEAD_BYTES = 8192


@dataclass(frozen=True)
class Candidate:
    path: Path
    #: `deaths`, `exposure` or `table` (both).
    role: str
    title: Title | None
    #: False where only the name suggests data, as with an empty file or a saved error page.
    has_header: bool


def is_candidate_name(path: Path) -> bool:
    """False for hidden files, lock files and downloads still in progress."""
    return not path.name.startswith((".", "~", "__MACOSX")) and path.suffix.lower() not in {
        ".part",
        ".crdownload",
        ".tmp",
    }


def identify(path: Path) -> Candidate:
    """Raises DataError for a file that is not deaths or exposures."""
    if path.suffix.lower() not in _TEXT_SUFFIXES:
        advice = _ADVICE.get(path.suffix.lower(), "give HMD's .txt files or a .csv")
        raise DataError(f"{path}: {path.suffix} files are not read: {advice}")
    text = split_text(RawFile.load(path, _HEAD_BYTES))
    if set(LONG_COLUMNS) <= set(text.columns):
        return Candidate(path, "table", None, has_header=True)
    if text.title and text.title.role is None:
        raise DataError(f"{path}: {text.title.refusal}")
    # The name goes first, so that a title which contradicts it is reported and not obeyed.
    role = _role_in_name(path.name.lower()) or (text.title and text.title.role)
    if role and (text.title or not text.columns or {"female", "male", "total"} & {*text.columns}):
        return Candidate(path, role, text.title, has_header=bool(text.columns))
    found = f"has the columns {', '.join(text.columns)}" if text.columns else "has no known header"
    raise DataError(
        f"{path}: {found}. Expected HMD's Deaths_1x1.txt and Exposures_1x1.txt, "
        "or a CSV with the columns year, age, deaths, exposure and optionally sex"
    )


def _role_in_name(name: str) -> str | None:
    deaths, exposure = "death" in name, "expos" in name
    if deaths == exposure or "rate" in name or _OTHER_GRID.search(name):
        return None
    return "deaths" if deaths else "exposure"
