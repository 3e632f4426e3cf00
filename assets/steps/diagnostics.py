"""Residual patterns, and the tests of each forecast's plausibility and robustness."""

from assets.steps.forecasts import FORECASTS
from assets.steps.methods import METHODS
from assets.steps.mortality import forecasts_of
from assets.steps.step import Inputs, Result, Step, labelled
from mortcore.evaluation.diagnostics import diagnostics, residuals_of


def _diagnose(inputs: Inputs) -> Result:
    result, findings, patterns = Result(), [], []
    for name, forecast in forecasts_of(inputs).items():
        with result.attempt(f"{name} has no diagnostics", name):
            residuals = residuals_of(forecast)
            patterns.append((residuals[0], {"model": name}))
            findings.append((diagnostics(forecast, residuals), {"model": name}))
    result.tables = {"diagnostics": labelled(findings), "residual_patterns": labelled(patterns)}
    if findings:
        passed = result.tables["diagnostics"].groupby(["model", "criterion"])["passed"].all()
        words = passed.map({True: "pass", False: "**fail**"}).unstack(fill_value="")
        result.metadata["criteria"] = words.reset_index()
    return result


DIAGNOSTICS = Step(
    "diagnostics",
    "projections",
    "Each forecast's residual patterns, and whether it is plausible and robust.",
    after=(FORECASTS.name, *METHODS),
    run=_diagnose,
)
