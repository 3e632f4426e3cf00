"""A scheme's report, as a first draft for its board. It holds no member's data."""

import os
from functools import cache

import pandas as pd

from assets.reports import wording
from assets.reports.movements import waterfall
from assets.reports.pages import Picture, render
from assets.reports.scheme_tables import SchemeTables
from assets.reports.step import REPORT
from assets.settings.pricing import PricingSettings
from assets.steps.data import deliveries
from assets.steps.step import Inputs, Result, Step
from mortcore.plots.cash_flows import cash_flows
from warehouse import store


def _report(inputs: Inputs) -> Result:
    result, table, scheme = Result(), cache(inputs.table), inputs.settings.schemes
    valued, classes = table("scheme_valuations").iloc[0], table("scheme_values")
    flows, moves = table("scheme_cash_flows"), table("movements")
    # A report is passed on, and the folders are nobody else's business.
    notes = table("notes").drop_duplicates("message")
    messages = notes["message"].str.replace(f"{inputs.archive.home.root}{os.sep}", "")
    warnings = messages[notes["severity"] == "warning"].tolist()
    page = result.attachments[store.REPORT] = render(
        "scheme.html",
        code=inputs.population,
        about=table("schemes").iloc[0],
        scheme=scheme,
        valued=valued,
        tables=SchemeTables(table),
        day=f"{valued['date'].day} {valued['date']:%B %Y}",
        living=int(classes["members"][classes["status"] != "dead"].sum()),
        first_year=flows["expected"][0],
        peak=flows.nlargest(1, "expected").iloc[0],
        longer=table("scheme_sensitivities")
        .query("assumption == 'level' and change == -0.1")
        .iloc[0],
        interest=wording.interest(valued["interest"]),
        curve=_curve_in_words(inputs.settings.pricing),
        regime=table("scheme_capital")["regime"][0],
        file=wording.file_name(scheme.file.name),
        rough=table("scheme_risk")["caution"].dropna().unique(),
        moves=moves,
        warnings=warnings,
        remarks=messages[notes["severity"] == "info"].tolist(),
        pictures=_pictures(flows, moves) if inputs.settings.report.figures else {},
    )
    result.metadata = {"warnings": len(warnings), "size, kB": round(len(page) / 1000)}
    return result


def _curve_in_words(pricing: PricingSettings) -> str:
    parts = [wording.file_name(pricing.curve or ""), *pricing.curve_columns.values()]
    if own := pricing.curve_extrapolation:
        parts.append(f"extrapolated to a forward rate of {own.ufr:.2%}")
    return ", ".join(parts) if pricing.curve else ""


def _pictures(flows: pd.DataFrame, moves: pd.DataFrame) -> dict[str, Picture]:
    figures = {"cash_flows": cash_flows(flows), "movements": waterfall(moves)}
    return {name: Picture.of(figure) for name, figure in figures.items() if figure}


def scheme_report_step(after: tuple[str, ...]) -> Step:
    about = "One self-contained HTML page."
    return Step(REPORT, "publishing", about, _report, after, ("report",), deliveries)
