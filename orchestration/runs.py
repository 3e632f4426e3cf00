"""What Dagster's run history says about whether to start another run."""

import time

import dagster as dg
from filelock import BaseFileLock, Timeout

from assets import partitions
from orchestration.jobs import FINGERPRINT_TAG, PUBLISH
from warehouse.home import Home
from warehouse.store import Store

MAX_ATTEMPTS = 3
# A live run takes its lock well within this time of its last change of status.
_GRACE_SECONDS = 120
_UNDER_WAY = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
_UNFINISHED = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.CANCELING, *_UNDER_WAY]


def is_held(lock: BaseFileLock) -> bool:
    try:
        with lock.acquire(timeout=0):
            return False
    except Timeout:
        return True


def fail_dead_runs(instance: dg.DagsterInstance, home: Home) -> None:
    """A killed run stays 'started' for ever, and would hold its place in the queue."""
    statuses = [dg.DagsterRunStatus.CANCELING, *_UNDER_WAY]
    for record in instance.get_run_records(dg.RunsFilter(statuses=statuses)):
        run = record.dagster_run
        if population := run.tags.get(partitions.TAG):
            lock = Store(home, population).lock()
        elif run.job_name == PUBLISH.name:
            lock = home.lock("publish")
        else:
            continue
        if time.time() - record.update_timestamp.timestamp() > _GRACE_SECONDS and not is_held(lock):
            instance.report_run_failed(run, "The process running it is gone.")


def reason_to_wait(
    instance: dg.DagsterInstance, fingerprint: str, population: str | None = None
) -> str | None:
    """Why not to start a run of `population` (or, without one, of publishing) now."""
    job_name = None if population else PUBLISH.name
    tags = {partitions.TAG: population} if population else None
    if instance.get_runs_count(dg.RunsFilter(job_name=job_name, tags=tags, statuses=_UNFINISHED)):
        return "a run is under way"
    latest = instance.get_runs(dg.RunsFilter(job_name=job_name, tags=tags), limit=MAX_ATTEMPTS)
    failed = [r for r in latest if r.tags.get(FINGERPRINT_TAG) == fingerprint and not r.is_success]
    if len(failed) == MAX_ATTEMPTS:
        return f"{MAX_ATTEMPTS} runs did not finish; 'mortcore run' tries again"
    return None
