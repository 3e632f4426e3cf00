"""Running the jobs in this process, with no daemon, into the history that the UI shows."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from assets import partitions
from assets.plan import Plan
from assets.population import PROGRESS
from orchestration.jobs import BUILD, FINGERPRINT_TAG, PUBLISH
from orchestration.runs import fail_dead_runs
from orchestration.wiring import definitions
from warehouse.errors import StorageError
from warehouse.home import Home

# The event log keeps every message for the UI; the console gets the summary in their place.
_QUIET: dict[str, Any] = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class Runner:
    def __init__(self, home: Home, instance: dg.DagsterInstance) -> None:
        self._instance, self._definitions = instance, definitions(home)
        fail_dead_runs(instance, home)

    @classmethod
    @contextmanager
    def open(cls, home: Home) -> Iterator["Runner"]:
        with open_instance(home) as instance:
            yield cls(home, instance)

    def build(self, plan: Plan, on_asset: Callable[[str], None]) -> str | None:
        """Materialise the population's stale assets. Returns why that failed, if it did."""
        self._instance.add_dynamic_partitions(partitions.NAME, [plan.population])
        plan.store.clear_failure()
        with _listening(on_asset):
            result = self._definitions.resolve_job_def(BUILD.name).execute_in_process(
                _QUIET,
                self._instance,
                plan.population,
                raise_on_error=False,
                asset_selection=[dg.AssetKey(name) for name in plan.stale_assets()],
                tags={FINGERPRINT_TAG: plan.fingerprint},
            )
        if result.success:
            return None
        error = _error(result)
        return failure.message if (failure := plan.failure()) else error

    def publish(self) -> None:
        job = self._definitions.resolve_job_def(PUBLISH.name)
        result = job.execute_in_process(_QUIET, self._instance, raise_on_error=False)
        if not result.success:
            raise StorageError(f"publishing failed: {_error(result)}")


def open_instance(home: Home) -> dg.DagsterInstance:
    # Two processes that both find no instance would both create its tables.
    with home.lock("dagster"):
        return dg.DagsterInstance.from_config(str(home.dagster))


def _error(result: dg.ExecuteInProcessResult) -> str:
    """The first error's innermost message. Dagster swallows Ctrl-C, so this raises it again."""
    for event in result.all_events:
        if event.is_failure and (error := getattr(event.event_specific_data, "error", None)):
            if error.cls_name in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
                raise KeyboardInterrupt
            while error.cause:
                error = error.cause
            return (
                str(error.message)
                .strip()
                .removeprefix("dagster._core.definitions.events.Failure: ")
            )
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
