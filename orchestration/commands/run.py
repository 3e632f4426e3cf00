"""`mortcore run`: take in files, materialise what is stale, and publish."""

import sys
from collections.abc import Sequence
from pathlib import Path

from assets.plan import Plan
from assets.settings_file import SettingsFile
from mortcore.data.sources import Found
from orchestration.commands.arguments import check_home, given_files, population_code
from orchestration.console import Progress, UsageError
from orchestration.intake import take, take_inbox
from orchestration.setup import prepare
from orchestration.summary import summary
from warehouse import publish
from warehouse.archive import Archive
from warehouse.errors import StorageError
from warehouse.home import Home


def main(home: Home, paths: Sequence[Path], population: str | None) -> int:
    code = population_code(population)
    return run(home, given_files(home, paths, code) if paths else None, code)


def run(home: Home, found: Found | None, only: str | None = None) -> int:
    """`found` holds the files given by hand, if any were."""
    check_home(home)
    settings = prepare(home)
    # The inbox goes first, so that files given by hand have the last word.
    inbox, given = take_inbox(home), take(home, found.sources if found else [])
    known = Archive(home).populations()
    if only and not found and only not in known:
        raise UsageError(f"no files have been received for {only}: give their PATH")

    problems = [(p.code, p.reason) for p in (*(found.unusable if found else ()), *given.refused)]
    asked = {*given.taken, *inbox.taken} if found else {only} if only else set(known)
    plans = []
    for population in [p for p in known if p == only or not only]:
        try:
            plan = Plan(home, population, settings.of(population))
            # Old failures are tried again on request, and do not mar a run of other files.
            if (state := plan.state()) == "stale" or (state == "failed" and population in asked):
                plans.append(plan)
        except StorageError as error:
            problems.append((population, str(error)))
    problems += _materialise(home, plans)

    shown = (asked | {plan.population for plan in plans}) - {code for code, _ in problems}
    remarks = [*inbox.remarks, *given.remarks, *(f"inbox: {p.reason}" for p in inbox.refused)]
    remarks += [
        f"[populations.{p}] matches no data" for p in settings.populations if p not in known
    ]
    if found and found.ignored and found.sources:
        remarks.append(f"{len(found.ignored)} other file(s) passed over: 'mortcore check' says why")
    _report(home, settings, sorted(shown), remarks, problems)
    if not known and not problems:
        print(f"No data yet. Give a PATH, put files in {home.inbox}, or try 'mortcore demo'.")
    return 1 if problems else 0


def _materialise(home: Home, plans: list[Plan]) -> list[tuple[str | None, str]]:
    """Returns each failure, with its population."""
    if not plans and not publish.is_due(home):
        return []
    # Dagster takes seconds to import, and a run with nothing to do has no need of it.
    from orchestration.runner import Runner

    problems: list[tuple[str | None, str]] = []
    with Runner.open(home) as runner:
        for number, plan in enumerate(plans, 1):
            progress = Progress(f"[{number}/{len(plans)}] {plan.population}")
            failure = runner.build(plan, progress.update)
            progress.finish("FAILED" if failure else "built")
            if failure:
                problems.append((plan.population, failure))
        if publish.is_due(home):
            progress = Progress("warehouse")
            runner.publish()
            progress.finish("published")
    return problems


def _report(
    home: Home,
    settings: SettingsFile,
    populations: list[str],
    remarks: list[str],
    problems: list[tuple[str | None, str]],
) -> None:
    published = publish.published_versions(home)
    if shown := [population for population in populations if population in published]:
        print(f"\n{summary(home, shown, settings)}")
    for remark in remarks:
        print(f"Note: {remark}")
    if published:
        print(f"\nDatabase: {home.database}\nSettings: {home.settings}", flush=True)
    for population, reason in problems:
        print(f"\nFAILED{f' {population}' if population else ''}: {reason}", file=sys.stderr)
        if population in published:
            print("  Its earlier results stay published.", file=sys.stderr)
