"""When HMD is asked for its files."""

import time
from datetime import datetime

import dagster as dg

from assets import settings_file
from assets.operation_settings import HmdSettings
from orchestration.download import NO_COUNTRIES, run_config
from orchestration.hmd import NO_LOGIN, Login
from orchestration.jobs import REFRESH
from warehouse.failures import Failures
from warehouse.home import Home

_DAY_SECONDS = 86_400
_RETRY_DAYS = 7


def refresh_schedule(home: Home, settings: HmdSettings) -> dg.ScheduleDefinition:
    @dg.schedule(
        name="hmd_refresh",
        job=REFRESH,
        cron_schedule=settings.cron,
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Downloads hmd.countries, as 'mortcore refresh' does.",
    )
    def schedule() -> dg.RunRequest | dg.SkipReason:
        if not Login.from_environment():
            return dg.SkipReason(f"{NO_LOGIN}.")
        if not settings_file.load(home).default.hmd.countries:
            return dg.SkipReason(f"{NO_COUNTRIES}.")
        return dg.RunRequest()

    return schedule


def retry_sensor(home: Home) -> dg.SensorDefinition:
    """The next tick of the schedule may be a year away."""

    @dg.sensor(
        name="hmd_retry",
        job=REFRESH,
        minimum_interval_seconds=3600,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Tries a download that met a passing fault again, daily for a week.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        due = [
            failure.population
            for failure in Failures(home).all()
            if failure.stage == "download" and failure.population and not failure.lasting
            if _days_since(datetime.fromisoformat(failure.failed_at)) < _RETRY_DAYS
        ]
        if not due or not Login.from_environment():
            return dg.SkipReason("No download waits to be tried again.")
        latest = context.instance.get_run_records(dg.RunsFilter(job_name=REFRESH.name), limit=1)
        if latest and _days_since(latest[0].create_timestamp) < 1:
            return dg.SkipReason(f"{', '.join(due)}: the last attempt was less than a day ago.")
        return dg.RunRequest(run_config=run_config(due))

    return sensor


def _days_since(when: datetime) -> float:
    return (time.time() - when.timestamp()) / _DAY_SECONDS
