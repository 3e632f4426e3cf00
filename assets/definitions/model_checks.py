"""Warnings about a population's best models, odd years and large moves. They block nothing."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import dagster as dg

from assets.definitions.metadata import markdown
from assets.definitions.partitions import POPULATIONS
from assets.planning.graph import RELEASE
from assets.planning.plan import Plan
from assets.planning.running import inputs_of
from assets.reports.wording import moves_in_words
from assets.steps.changes import CHANGES, large_moves
from assets.steps.diagnostics import DIAGNOSTICS
from assets.steps.selections import SELECTIONS
from assets.steps.shocks import SHOCKS, unlisted
from mortcore.evaluation.diagnostics import CRITERIA


class _Check(NamedTuple):
    asset: str
    name: str
    description: str
    #: Gives the arguments of its result.
    run: Callable[[Plan], dict[str, Any]]


def specs() -> list[dg.AssetCheckSpec]:
    with warnings.catch_warnings(action="ignore", category=dg.PreviewWarning):
        return [
            dg.AssetCheckSpec(name, asset=asset, description=text, partitions_def=POPULATIONS)
            for asset, name, text, _ in _CHECKS
        ]


def results(
    context: dg.AssetExecutionContext, plan: Plan, asset: str
) -> Iterator[dg.AssetCheckResult]:
    """Of that asset's checks which the run has selected."""
    for check in (check for check in _CHECKS if check.asset == asset):
        if dg.AssetCheckKey(dg.AssetKey(asset), check.name) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(
                asset_key=asset,
                check_name=check.name,
                severity=dg.AssetCheckSeverity.WARN,
                **check.run(plan),
            )


def _unless(problem: str | None) -> dict[str, Any]:
    return {"passed": not problem, "description": problem}


def _criterion(name: str, plan: Plan) -> dict[str, Any]:
    """Among many models some always fail, so the best of each comparison set decides."""
    table = inputs_of(plan, [n for n in (SELECTIONS, DIAGNOSTICS.name) if n in plan.steps]).table
    findings = table("diagnostics")
    models, firsts = findings["model"].unique().tolist(), dict[str, str]()
    for row in table("selections").to_dict("records"):
        if row["is_forecast"] and row["model"] in models:
            firsts.setdefault(row["comparison_set"], row["model"])
    # A portfolio has no fits, and just the one forecast.
    best = list(firsts.values()) or models
    own = findings[findings["criterion"] == name]
    failed = own.loc[~own["passed"], ["model", "sex", "aspect", "detail"]]
    culprits = [model for model in best if model in failed["model"].tolist()]
    if own.empty:
        description = "does not apply to these data" if best else "no model could be tested"
    else:
        description = f"{'fails' if culprits else 'holds'} for {' and '.join(culprits or best)}"
    return {
        "passed": bool(best) and not culprits,
        "description": description,
        "metadata": {"failures, in all models": markdown(failed)} if len(failed) else {},
    }


_CHECKS = (
    _Check(
        SHOCKS.name,
        "no_unlisted_shock",
        "No year outside fit.shock_years is far above the trend.",
        lambda plan: _unless(unlisted(plan.outputs.of([SHOCKS.name]).table("shock_years"))),
    ),
    *(_Check(DIAGNOSTICS.name, n, text, partial(_criterion, n)) for n, text in CRITERIA.items()),
    _Check(
        CHANGES.name,
        "no_large_move",
        "The new vintage moves no headline figure beyond the limits under [alerts].",
        lambda plan: _unless(large_moves(plan.outputs.of([CHANGES.name]).table("changes"))),
    ),
    _Check(
        RELEASE,
        "no_large_move",
        "No headline figure is beyond the limits under [alerts] from the last that was released.",
        lambda plan: _unless(moves_in_words(plan.large_moves()) or None),
    ),
)
