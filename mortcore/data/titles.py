"""The title line of an HMD file: whose data it holds, of what kind, and since when."""

import re
from dataclasses import dataclass
from datetime import date

_TITLE = re.compile(
    r"(?P<population>.*?)[\s,]*"
    r"(?P<content>Deaths|Exposures?(?:[ -]to[ -]risk)?|Death rates|Life tables?|Births"
    r"|Life expectancy[\w ]*?|Population size)\s*\((?P<grid>[^)]*)\)",
    re.IGNORECASE,
)
_MODIFIED = re.compile(
    r"Last modified:\s*(?:(\d{4})-(\d\d)-(\d\d)|(\d\d?)[ -]([A-Za-z]{3})[a-z]*[ -](\d{4}))"
)
# Not strptime's %b, which follows the machine's language.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class Title:
    population: str
    content: str
    grid: str
    modified: date | None

    @property
    def role(self) -> str | None:
        """`deaths` or `exposure` for a period 1x1 file of either; None for HMD's other files."""
        if self.grid.lower() not in ("1x1", "period 1x1"):
            return None
        if self.content.lower().startswith("exposure"):
            return "exposure"
        return "deaths" if self.content.lower() == "deaths" else None

    @property
    def refusal(self) -> str:
        return (
            f"holds '{self.content} ({self.grid})', not period 1x1 deaths or exposures: "
            "use Deaths_1x1.txt and Exposures_1x1.txt"
        )


def parse_title(line: str) -> Title | None:
    match = _TITLE.match(line[:300].strip().lstrip('"'))
    if not match:
        return None
    return Title(match["population"], match["content"], match["grid"].strip(), _modified(line))


def _modified(line: str) -> date | None:
    match = _MODIFIED.search(line)
    if not match:
        return None
    try:
        if match[1]:
            return date(int(match[1]), int(match[2]), int(match[3]))
        return date(int(match[6]), _MONTHS.index(match[5].lower()) + 1, int(match[4]))
    except ValueError:
        return None
