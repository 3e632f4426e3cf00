"""Whatever else a member list says that would change its value: it is refused, never dropped."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from mortcore.errors import DataError
from mortcore.readers.lists import member_words as words
from mortcore.readers.lists.listing import Column, Listing
from mortcore.readers.lists.member_columns import Terms, bearing_on_value
from mortcore.readers.words.plain_text import Phrases, any_of, clauses, plain

_TAKEN_FOR = {
    **dict.fromkeys(("status", "alive", "stopped", "death"), "who is paid"),
    **dict.fromkeys(("start", "deferment"), "when a pension starts"),
    "frequency": "how often it is paid",
    "escalation": "its increases",
    "timing": "when it is paid",
    "spouse": "a spouse's pension",
    "guarantee": "a guarantee, which is given by its last day, as guarantee_end",
    "end": "when a pension ends, and all are valued for life",
    "amount": "a second amount, which needs a row of its own",
    "count": "how many lives a row stands for",
    "currency": "several currencies",
    "rating": "a rating, which needs a basis for its group",
    "unit": "a unit, which belongs in the heading of the pensions",
    "share": "an increase or a spouse's share",
    "date": "a death, a start or an end",
}
#: What a title may say of the pensions, and the columns that would say it of each.
_STATED = {
    words.STATED["status"]: ("status", "retirement_age", "retirement_date", "death_date"),
    words.STATED["spouse"]: ("spouse_share", "spouse_pension"),
    words.STATED["guarantee"]: ("guarantee_end",),
    words.STATED["end"]: (),
    words.RISING: ("escalation",),
    Phrases(
        rf"(?:{words.RISES.pattern}) (?:\w+ ){{0,3}}\d+ %|\d %(?: \w+)? (?:{words.RISES.pattern})"
    ): ("escalation",),
}
_STATUSES = {
    "pensioner": any_of(r"pensioners|retirees|annuitants|in payment|rentner|retraites"),
    "deferred": words.DEFERRED,
    "dependant": any_of(r"^(?:widows|depend[ae]nts|survivors)$"),
}
_JOINT = re.compile(r"j ?&? ?s\b|js ?\d", re.IGNORECASE)


def refuse_other_columns(listing: Listing, columns: list[Column], terms: Terms) -> None:
    kinds = {column.name: kind for column, kind, _ in bearing_on_value(columns, terms)}
    kinds = {own.name: "spouse" for own in columns if _looks_joint(own, terms)} | kinds
    lines = [f"\n  {name} may say {_TAKEN_FOR[kind]}" for name, kind in kinds.items()]
    if lines:
        raise DataError(
            f"{listing.grid.name}: these columns are not understood, and could change its value. "
            "Map each with columns, or list it under ignore." + "".join(lines)
        )


def _looks_joint(column: Column, terms: Terms) -> bool:
    """It has codes such as JS50, or amounts that are usual shares of the pensions."""
    if any(map(_JOINT.match, set(column.texts))):
        return not words.IDENTITY.search(plain(column.heading))
    values = pd.to_numeric(pd.Series(column.texts), errors="coerce").to_numpy()
    shares = (values / np.maximum(terms.amounts, 1e-9))[(values > 0) & (terms.amounts > 0)]
    is_usual = np.isclose(shares[:, None], (1 / 3, 0.5, 0.6, 2 / 3, 0.7, 0.75, 1), 0.005).any(
        axis=1
    )
    return bool(2 * is_usual.sum() > len(shares))


def defaults_in_titles(listing: Listing, given: Collection[str]) -> dict[str, str]:
    """The timing and status. Any other term that they state must be among those `given`."""
    timing, kinds = "advance", set()
    for clause in (
        own for line in (*listing.lines, listing.heading("pension")) for own in clauses(line)
    ):
        said = words.EXCLUDED.sub("", clause)
        timing = next((own for own, paid in words.PAID_IN.items() if paid.search(said)), timing)
        kinds |= {kind for kind, pattern in _STATUSES.items() if pattern.search(said)}
        for pattern, names in _STATED.items():
            is_granted = "escalation" in names and words.GRANTED.search(said)
            if (match := pattern.search(said)) and not is_granted and not set(names) & set(given):
                advice = f"give {names[0]} as a column or in defaults, or else " if names else ""
                raise DataError(
                    f"{listing.grid.name}: a title or note says {match[0]!r}, which would not be "
                    f"valued: {advice}remove those words"
                )
    is_plain = len(kinds) == 1 and "status" not in given
    return {"timing": timing} | ({"status": kinds.pop()} if is_plain else {})
