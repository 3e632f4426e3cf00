"""Running the jobs in this process, with no daemon, into the history that the UI shows."""

import gc
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import dagster as dg

from assets.definitions.graph import DOWNLOAD, parents_of
from assets.definitions.observations import unrecorded
from assets.definitions.population import PROGRESS
from assets.planning.plan import Plan
from assets.settings import settings_file
from orchestration.automation.jobs import BUILD, FINGERPRINT_TAG, PUBLISH, REFRESH
from orchestration.automation.runs import fail_dead_runs
from orchestration.automation.wiring import definitions
from orchestration.execution.dagster_internals import quick_log
from orchestration.execution.instance import add_partition, open_instance
from orchestration.intake.download import run_config
from orchestration.tuning import give_back_memory, imports_are_done
from warehouse.errors import StorageError
from warehouse.failures import Failures
from warehouse.home import Home
from warehouse.store import Store

# The event log keeps every message for the UI; the console gets the summary in their place.
QUIET: dict[str, Any] = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
#: A build takes one, unless its inputs change under it.
MAX_RUNS = 4
RESTLESS = "its data or settings kept changing while it was built: run again"


class Runner:
    def __init__(self, home: Home, instance: dg.DagsterInstance) -> None:
        self.home, self.instance = home, instance
        self._definitions: tuple[bytes, dg.Definitions] | None = None

    @classmethod
    @contextmanager
    def open(cls, home: Home) -> Iterator["Runner"]:
        with open_instance(home) as instance, quick_log(instance):
            imports_are_done()
            fail_dead_runs(instance, home)
            yield cls(home, instance)

    def plan(self, population: str) -> Plan:
        return Plan.of(self.home, population)

    def job(self, name: str) -> dg.JobDefinition:
        """The definitions are kept while the settings stay: making them reads every release."""
        content = settings_file.load(self.home).content
        if not self._definitions or self._definitions[0] != content:
            self._definitions = content, definitions(self.home)
        return self._definitions[1].resolve_job_def(name)

    def build(self, population: str, on_asset: Callable[[str], None]) -> str | None:
        """Materialise the population's stale assets. Returns why that failed, if it did."""
        # A run leaves cycles behind, which the collector seldom reaches by itself.
        gc.collect()
        add_partition(self.instance, population)
        # Another process may be at it, and what is stale is known only once that is done.
        with Store(self.home, population).lock(), _listening(on_asset):
            for _ in range(MAX_RUNS):
                if (plan := self.plan(population)).state() in ("current", "held"):
                    return None
                plan.clear_failure()
                result = self.job(BUILD.name).execute_in_process(
                    QUIET,
                    self.instance,
                    population,
                    raise_on_error=False,
                    asset_selection=self.selection(plan),
                    tags={FINGERPRINT_TAG: plan.fingerprint},
                )
                error = None if result.success else _error(result)
                if self.plan(population).fingerprint != plan.fingerprint:
                    continue
                if error:
                    with suppress(OSError):
                        plan.store.prune()
                    return recorded(plan, error)
                return None
        return RESTLESS

    def selection(self, plan: Plan) -> list[dg.AssetKey]:
        unseen = unrecorded(self.instance, plan, parents_of(plan.file))
        return [dg.AssetKey(name) for name in {*plan.stale_assets(), *unseen}]

    def publish(self) -> None:
        give_back_memory()
        job = self.job(PUBLISH.name)
        result = job.execute_in_process(QUIET, self.instance, raise_on_error=False)
        if not result.success:
            raise StorageError(f"publishing failed: {_error(result)}")

    def download(self, countries: Sequence[str]) -> dict[str, str]:
        """What became of each, in words. Those that failed are among the home's failures."""
        result = self.job(REFRESH.name).execute_in_process(
            QUIET | run_config(countries), self.instance, raise_on_error=False
        )
        if result.success:
            outcomes = result.asset_materializations_for_node(DOWNLOAD)[0].metadata
        else:
            error, failure = _error(result), result.failure_data_for_node(DOWNLOAD)
            if not (failure and failure.user_failure_data and Failures(self.home).all()):
                raise StorageError(f"downloading failed: {error}")
            outcomes = failure.user_failure_data.metadata
        return {country: str(outcomes[country].value) for country in countries}


def recorded(plan: Plan, error: str) -> str:
    """The failure as its step recorded it, or else this error, which is recorded now."""
    if failure := plan.failure():
        return failure.message
    plan.fail(plan.stale_assets()[0], error, lasting=False)
    return error


def _error(result: dg.ExecuteInProcessResult) -> str:
    """The first error's innermost message. Dagster swallows Ctrl-C, so this raises it again."""
    for event in result.all_events:
        if event.is_failure and (error := getattr(event.event_specific_data, "error", None)):
            if error.cls_name in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
                raise KeyboardInterrupt
            while error.cause:
                error = error.cause
            message = str(error.message).strip()
            return message.partition(": ")[2] if error.cls_name == "Failure" else message
    return f"run {result.run_id} did not finish: see it under 'mortcore ui'"


@contextmanager
def _listening(on_asset: Callable[[str], None]) -> Iterator[None]:
    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            on_asset(record.getMessage())

    handler = Handler()
    PROGRESS.setLevel(logging.INFO)
    PROGRESS.addHandler(handler)
    try:
        yield
    finally:
        PROGRESS.removeHandler(handler)
