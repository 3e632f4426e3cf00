"""Bringing the populations and the database up to date, from the command line."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from assets.settings.settings_file import SettingsFile
from orchestration.automation.attention import keep_alerts_true
from orchestration.automation.status import (
    keep_failures_true,
    portfolios_behind,
    status_of,
    statuses,
)
from orchestration.console import Progress
from orchestration.execution.history import set_aside_if_damaged
from orchestration.intake.inbox import Ledger
from orchestration.tuning import load_without_colours
from warehouse import publish
from warehouse.errors import StorageError
from warehouse.home import Home

if TYPE_CHECKING:
    from orchestration.execution.runner import Runner


def bring_up_to_date(
    home: Home, settings: SettingsFile, populations: Collection[str], again: Collection[str] = ()
) -> tuple[list[str], dict[str, str]]:
    """Those that were built, and the failures by population or `warehouse`."""
    # No database has a reference's new results beside a portfolio that is about to follow them.
    populations = sorted({*populations, *portfolios_behind(home, settings)})
    every = statuses(home, settings)
    keep_failures_true(home, asked := [own for own in every if own.population in populations])
    failures = {own.population: own.failure.message for own in asked if own.failure}
    groups = [name for name in settings.groups() if name in populations]
    waiting = [own.population for own in asked if own.state == "waiting"]
    due = [own.population for own in asked if own.is_due(again)]
    due += [code for code in waiting if code not in groups]
    if not due:
        keep_alerts_true(home, settings, every, Ledger.of(home))
        if not publish.is_due(home):
            return [], failures
    set_aside_if_damaged(home)
    load_without_colours()
    # Dagster takes seconds to import, and a run with nothing to do has no need of it.
    from orchestration.execution.runner import Runner

    progress, references = Progress(), settings.references()
    dependent = {*references, *groups}
    with Runner.open(home) as runner:
        _build(runner, settings, built := [p for p in due if p not in dependent], progress)
        # Whether a portfolio or a group is due is known only once what it follows is built.
        followers = [p for p in populations if p in (*due, *groups) or references.get(p) in built]
        later = [status_of(home, settings, p) for p in followers if p in dependent]
        keep_failures_true(home, later)
        portfolios = [own.population for own in later if own.is_due(again)]
        failures = {p: why for p, why in failures.items() if p not in followers}
        failures |= {own.population: own.failure.message for own in later if own.failure}
        _build(runner, settings, portfolios, progress)
        built += portfolios
        keep_alerts_true(home, settings, statuses(home, settings), Ledger.of(home))
        if publish.is_due(home):
            _publish(runner, progress)
    return built, {p: why for p, why in failures.items() if p not in built} | progress.failures


def _build(
    runner: "Runner", settings: SettingsFile, populations: list[str], progress: Progress
) -> None:
    if settings.default.run.cluster:
        from orchestration.execution.cluster import build_on_cluster

        build_on_cluster(runner, populations, progress)
    else:
        from orchestration.execution.processes import build_locally

        build_locally(runner, populations, settings.default.run.workers, progress)


def _publish(runner: "Runner", progress: Progress) -> None:
    progress.start("warehouse")
    try:
        runner.publish()
    except StorageError as error:
        progress.finish("warehouse", str(error))
    else:
        progress.finish("warehouse", outcome="published")
