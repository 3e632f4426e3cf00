"""The step that writes a population's report."""

from assets.steps.step import Inputs, Result, Step

REPORT = "report"


def _run(inputs: Inputs) -> Result:
    return Result()


def report_step(after: tuple[str, ...]) -> Step:
    return Step(
        REPORT,
        "publishing",
        "One self-contained HTML page: the answer, the evidence and the assumptions.",
        after,
        lambda settings: {"report": settings.report.model_dump()},
        _run,
        "reports",
    )
