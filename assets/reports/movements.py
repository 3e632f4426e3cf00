"""An analysis of change as a table and a waterfall, in a report or on a page of its own."""

from collections.abc import Mapping

import pandas as pd

from assets.reports import wording
from assets.reports.pages import Picture, Table, decimals, number, render
from mortcore.plots import movements
from mortcore.plots.sketch import Sketch
from warehouse.valuations import NOW

CAUSES = {
    "from_valuation_date": "Valuation date",
    "from_revised_data": "Revised data",
    "from_new_years": "New years",
    "from_interest": "Interest",
    "from_other_settings": "Other settings",
    "from_method_or_code": "Method or code",
}
_OF_SCHEMES = {
    "from_interest_earned": "Interest earned",
    "from_benefits_paid": "Benefits paid",
    "from_deaths": "Deaths against expected",
    "from_membership": "Other membership",
}


def causes_of(moves: pd.DataFrame) -> dict[str, str]:
    return _OF_SCHEMES | CAUSES if moves[list(_OF_SCHEMES)].any(axis=None) else CAUSES


def movements_table(moves: pd.DataFrame) -> Table:
    rows, causes = [], causes_of(moves)
    for row in _worth_something(moves).to_dict("records"):
        places = decimals(row["kind"], pd.Series([row["previous_value"], row["value"]]))
        parts = [row[name] for name in causes]
        rows.append(
            [
                wording.figure(row["kind"], row["figure"]),
                wording.sex(row["sex"]),
                number(row["previous_value"], places),
                *(
                    "in next"
                    if pd.isna(p)
                    else number(p, places, "+") * (abs(p) > 1e-6 * 10**-places)
                    for p in parts
                ),
                number(row["value"], places),
            ]
        )
    return Table(["Figure", "Sex", "Before", *causes.values(), "After"], rows, words=2)


def waterfall(moves: pd.DataFrame) -> Sketch | None:
    """Of the first contract, or else of the first life expectancy."""
    if (moves := _worth_something(moves)).empty:
        return None
    first = moves.sort_values("kind", ascending=False, kind="stable").iloc[0]
    own = moves[(moves["kind"] == first["kind"]) & (moves["figure"] == first["figure"])]
    by_sex = {
        row["sex"]: (
            row["previous_value"],
            {name: row[part] for part, name in causes_of(own).items()},
        )
        for row in own.fillna(dict.fromkeys(CAUSES, 0.0)).to_dict("records")
    }
    old, new = first["from_valuation"], first["to_valuation"]
    title = f"{wording.figure(first['kind'], first['figure'])}, from {old} to {new}"
    unit = "Present value" if first["kind"] == "price" else "Years"
    return movements.waterfall(title, unit, (old, "Now" if new == NOW else new), by_sex)


def comparison_page(old: str, new: str, moves: Mapping[str, pd.DataFrame], notes: list[str]) -> str:
    """`moves` is by population."""
    sections = []
    for code, own in moves.items():
        pictures = {"movements": Picture.of(figure)} if (figure := waterfall(own)) else {}
        sections.append((code, movements_table(own), pictures, own["caution"].dropna().unique()))
    values = {"code": f"{old}~{new}", "old": old, "new": new, "sections": sections, "notes": notes}
    return render("comparison.html", **values).decode()


def _worth_something(moves: pd.DataFrame) -> pd.DataFrame:
    """A forward or swap at par is worth nothing on any basis."""
    return moves[moves[["previous_value", "value"]].abs().max(axis=1) > 1e-9]
