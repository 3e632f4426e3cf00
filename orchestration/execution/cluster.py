"""Building populations on Celery workers, which share the home folder and Dagster's history."""

import os
import time
from collections import Counter
from collections.abc import Sequence

import dagster as dg
from kombu.exceptions import OperationalError

from assets.definitions import partitions
from assets.planning.plan import Plan
from orchestration.automation.jobs import BUILD, FINGERPRINT_TAG
from orchestration.automation.runs import fail_dead_runs
from orchestration.console import Progress
from orchestration.execution.dagster_internals import launch, origin_of
from orchestration.execution.instance import add_partition
from orchestration.execution.runner import MAX_RUNS, QUIET, RESTLESS, Runner, recorded
from warehouse.errors import StorageError

_POLL_SECONDS = 1
#: Runs of one population that may be lost with their workers, before it counts as failed.
_LOSSES = 2
_LOST = "its runs did not finish: is a 'mortcore worker' running, with enough memory?"


def build_on_cluster(runner: Runner, populations: Sequence[str], progress: Progress) -> None:
    for population in populations:
        add_partition(runner.instance, population)
    #: The run of each population that is not done, and the inputs that it was launched for.
    open_runs: dict[str, dg.DagsterRun] = {}
    launched, lost = Counter[str](), Counter[str]()

    def advance(population: str, last: dg.DagsterRun | None) -> None:
        plan = runner.plan(population)
        state = plan.state()
        if last and not last.is_success and last.tags[FINGERPRINT_TAG] == plan.fingerprint:
            lost[population] += 1
            if state == "failed" or lost[population] > _LOSSES:
                return progress.finish(population, recorded(plan, _LOST))
        if (is_done := state in ("current", "held")) or launched[population] == MAX_RUNS:
            return progress.finish(population, None if is_done else RESTLESS)
        launched[population] += 1
        open_runs[population] = _launch(runner, plan)
        return progress.update(population, "on the cluster")

    for population in populations:
        progress.start(population)
        advance(population, None)
    while open_runs:
        time.sleep(_POLL_SECONDS)
        fail_dead_runs(runner.instance, runner.home)
        for population, before in list(open_runs.items()):
            if (run := runner.instance.get_run_by_id(before.run_id)) is None or run.is_finished:
                del open_runs[population]
                advance(population, run)


def _launch(runner: Runner, plan: Plan) -> dg.DagsterRun:
    plan.clear_failure()
    instance, assets = runner.instance, set(runner.selection(plan))
    run = instance.create_run_for_job(
        runner.job(BUILD.name).get_subset(asset_selection=assets),
        run_config=QUIET,
        tags={partitions.TAG: plan.population, FINGERPRINT_TAG: plan.fingerprint},
        asset_selection=assets,
        job_code_origin=origin_of(BUILD.name, str(runner.home.dagster)),
        status=dg.DagsterRunStatus.STARTING,
    )
    try:
        launch(instance, run)
    except (OperationalError, RuntimeError) as error:
        instance.report_run_failed(run, "The broker cannot be reached.")
        raise StorageError("the broker in MORTCORE_BROKER_URL cannot be reached") from error
    return run


def serve(instance: dg.DagsterInstance, processes: int) -> None:
    """Be a worker, until stopped."""
    from dagster_celery.launcher import CeleryRunLauncher
    from dagster_celery.tasks import create_execute_job_task

    launcher = instance.run_launcher
    assert isinstance(launcher, CeleryRunLauncher)
    create_execute_job_task(app := launcher.celery)
    # A task that a worker only holds for later would be lost with it, unnoticed.
    app.conf.worker_disable_prefetch = True
    options = ["--concurrency", str(processes), "--hostname", f"mortcore-{os.getpid()}@%h"]
    # Each run has a new process, and so reads the settings afresh.
    app.worker_main(["--quiet", "worker", "--max-tasks-per-child", "1", *options])
