"""Where each population stands, as `run`, `status` and the sensors all see it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from assets.plan import Plan
from assets.settings_file import SettingsFile
from assets.steps.data import SOURCE_FILES
from warehouse.archive import Archive
from warehouse.errors import StorageError
from warehouse.failures import Failure, Failures
from warehouse.home import Home


@dataclass(frozen=True)
class Standing:
    population: str
    state: Literal["current", "stale", "failed", "waiting"]
    #: None if not even its data can be found.
    plan: Plan | None
    failure: Failure | None = None

    @property
    def can_succeed(self) -> bool:
        """Whether building it as things are could help."""
        return self.state == "stale" or bool(self.failure and not self.failure.lasting)


def survey(
    home: Home, settings: SettingsFile, among: Iterable[str] | None = None
) -> list[Standing]:
    """It changes nothing. A portfolio waits while its reference is due to be built."""
    populations = Archive(home).populations() if among is None else among
    found = {name: standing_of(home, settings, name) for name in populations}
    for portfolio, reference in settings.references().items():
        if portfolio in found and reference in found and found[reference].state == "stale":
            found[portfolio] = Standing(portfolio, "waiting", found[portfolio].plan)
    return list(found.values())


def standing_of(home: Home, settings: SettingsFile, population: str) -> Standing:
    try:
        plan = Plan(home, population, settings.of(population))
        state = plan.state()
    except StorageError as error:
        failure = Failure("build", population, SOURCE_FILES.name, str(error), lasting=True)
        return Standing(population, "failed", None, failure)
    return Standing(population, state, plan, plan.failure() if state == "failed" else None)


def keep_failures_true(home: Home, standings: Iterable[Standing]) -> None:
    """Record those that no run will meet, and clear those that were undone without a run."""
    failures = Failures(home)
    for standing in standings:
        if standing.plan is None and standing.failure:
            failures.record(standing.failure)
        elif standing.state == "current":
            failures.clear("build", standing.population)
