"""The step that writes a population's report."""

from assets.reports import basis
from assets.reports.answer import answer
from assets.reports.evidence import evidence
from assets.reports.figures import pictures
from assets.reports.pages import render
from assets.reports.results import Results
from assets.steps.data import deliveries
from assets.steps.step import Inputs, Result, Step
from warehouse import store

REPORT = "report"


def _report(inputs: Inputs) -> Result:
    results, result = Results(inputs), Result()
    drawn = pictures(results, result) if inputs.settings.report.figures else {}
    lead = answer(results)
    page = result.attachments[store.REPORT] = render(
        "report.html",
        code=inputs.population,
        about=results.population,
        year=inputs.settings.pricing.valuation_year,
        pictures=drawn,
        assumptions=basis.assumptions(results),
        sources=basis.sources(results),
        studied=inputs.settings.study if inputs.reference else None,
        **lead,
        **evidence(results),
    )
    result.metadata = {
        "life expectancy": lead["expectancies"].to_frame(),
        "prices": lead["prices"].to_frame(),
        "warnings": len(lead["warnings"]),
        "figures drawn": sum(bool(picture.source) for picture in drawn.values()),
        "size, kB": round(len(page) / 1000),
    }
    return result


def report_step(after: tuple[str, ...]) -> Step:
    return Step(
        REPORT,
        "publishing",
        "One self-contained HTML page: the answer, the evidence and the assumptions.",
        _report,
        after,
        settings=("report", "data"),
        # It names the vintage and the files.
        facts=deliveries,
    )
