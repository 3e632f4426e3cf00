"""The home folder as a Dagster resource."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import dagster as dg
from pydantic import PrivateAttr

from assets.definitions import partitions
from assets.definitions.observations import fingerprints_of, observe
from assets.planning.plan import Plan
from assets.settings.settings_file import SettingsError
from warehouse.errors import StorageError
from warehouse.home import Home
from warehouse.store import Store


class HomeFolder(dg.ConfigurableResource["HomeFolder"]):
    """The folder with the settings, the archive, the results and the published database."""

    path: str
    _plan: Plan | None = PrivateAttr(None)

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        """Whoever started a population's run, it holds the lock, and observes the inputs."""
        run, instance = context.run, context.instance
        if not (run and instance and (population := run.tags.get(partitions.TAG))):
            yield self
            return
        with Store(self.home(), population).lock():
            seen = None
            # If there can be no plan, the first asset says why.
            with suppress(StorageError, SettingsError):
                self._plan = plan = Plan.of(self.home(), population)
                selected = [key.to_user_string() for key in run.asset_selection or ()]
                seen = observe(instance, plan, selected or fingerprints_of(plan))
            try:
                yield self
            finally:
                self._plan = None
                with suppress(Exception):  # the run's own error says more, and the sensor observes
                    observe(instance, Plan.of(self.home(), population), known=seen)

    def home(self) -> Home:
        return Home(Path(self.path))

    def plan(self, population: str) -> Plan:
        """One serves a whole run, so that its assets are made from what was observed."""
        return self._plan or Plan.of(self.home(), population)
