"""What the Dagster UI shows beside a materialisation."""

from typing import Any

import dagster as dg
import pandas as pd

from assets.planning.graph import upstream_of
from assets.planning.plan import Plan
from assets.planning.running import inputs_of
from assets.reports.figures import FIGURES
from assets.reports.pages import Picture
from assets.reports.results import Results
from assets.steps.headlines import HEADLINES
from assets.steps.movements import MOVEMENTS
from assets.steps.relation import RELATION
from assets.steps.step import Result

#: By asset, the report's figure that its page shows.
_PLOTS = {
    HEADLINES.name: "life_expectancy",
    MOVEMENTS: "movements",
    RELATION.name: "actual_over_expected",
}


def describe(plan: Plan, name: str, result: Result) -> dict[str, Any]:
    """Its own figures, a plot if one helps, its notes, and last its counts of rows."""
    metadata = {
        label: markdown(value) if isinstance(value, pd.DataFrame) else value
        for label, value in result.metadata.items()
    }
    if name in _PLOTS and plan.settings.report.figures and not plan.settings.is_scheme:
        with Result().attempt(""):  # the report says why a figure cannot be drawn
            metadata |= _plot(plan, name)
    if result.notes:
        notes = (f"- **{note.severity}**: {message}" for message, note in result.notes.items())
        metadata["notes"] = dg.MetadataValue.md("\n".join(notes))
    metadata |= {f"rows in {name}": len(frame) for name, frame in result.tables.items()}
    if result.tables:
        metadata["dagster/row_count"] = sum(len(frame) for frame in result.tables.values())
    return metadata


def describe_release(plan: Plan) -> dict[str, Any]:
    if plan.settings.is_group:
        return {own.population: str(own.vintage) for own in plan.given.peers}
    headlines = plan.outputs.of([HEADLINES.name]).table("headlines")
    return {
        "figures": markdown(headlines[["figure", "sex", "value", "lower", "upper"]]),
        "valuation year": plan.settings.pricing.valuation_year,
        "vintage": plan.vintage.hash,
    }


def _plot(plan: Plan, name: str) -> dict[str, Any]:
    results = Results(inputs_of(plan, [*upstream_of(plan.steps, name), name]))
    if not (sketch := FIGURES[_PLOTS[name]](results)):
        return {}
    source = Picture.of(sketch).source
    return {"plot": dg.MetadataValue.md(f"![{_PLOTS[name].replace('_', ' ')}]({source})")}


def markdown(frame: pd.DataFrame) -> dg.MetadataValue[str]:
    def cell(value: Any) -> str:
        if pd.isna(value) is True:
            return ""
        if isinstance(value, float):
            return f"{value:z,.{1 if abs(value) >= 1000 else 3 if abs(value) >= 0.1 else 4}f}"
        return " ".join(str(value).split()).replace("|", "\\|")

    rows = [list(frame.columns), ["---"] * frame.shape[1], *frame.to_numpy(object).tolist()]
    return dg.MetadataValue.md("\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows))
