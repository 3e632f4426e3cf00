"""The sensors that keep the warehouse up to date with nobody watching.

Neither uses run keys: a key would ignore data that return to earlier bytes.
"""

from collections.abc import Collection

import dagster as dg

from assets import partitions, settings_file
from assets.plan import RELEASE, Plan
from assets.version import code_version, version_on_disk
from orchestration import runs
from orchestration.intake import take_inbox
from orchestration.jobs import BUILD, FINGERPRINT_TAG, PUBLISH
from warehouse import publish
from warehouse.archive import Archive
from warehouse.errors import StorageError
from warehouse.files import digest
from warehouse.home import Home

_INTERVAL_SECONDS = 5
SETTLE_SECONDS = 2


def inbox_sensor(home: Home, defined: Collection[str]) -> dg.SensorDefinition:
    """`defined` names the assets of the loaded definitions."""

    @dg.sensor(
        name="inbox",
        job=BUILD,
        minimum_interval_seconds=_INTERVAL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Archives new files in the inbox, and builds each population whose data, "
        "settings or code differ from its release.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        # Runs would load the new code, and their results would never look current from here.
        if version_on_disk() != code_version():
            return dg.SensorResult(skip_reason="mortcore has changed: reload the definitions.")
        settings = settings_file.load(home)
        runs.fail_dead_runs(context.instance, home)
        waiting = [problem.reason for problem in take_inbox(home, SETTLE_SECONDS).refused]
        populations, requests = Archive(home).populations(), []
        for population in populations:
            try:
                plan = Plan(home, population, settings.of(population))
                if plan.state() == "current":
                    continue
                reason = _reason_to_wait(context.instance, plan, defined)
            except StorageError as error:
                reason = str(error)
            if reason:
                waiting.append(f"{population}: {reason}")
                continue
            requests.append(
                dg.RunRequest(
                    partition_key=population,
                    asset_selection=[dg.AssetKey(name) for name in plan.stale_assets()],
                    tags={FINGERPRINT_TAG: plan.fingerprint},
                )
            )
        known = context.instance.get_dynamic_partitions(partitions.NAME)
        new = [population for population in populations if population not in known]
        return dg.SensorResult(
            requests,
            skip_reason=None if requests else "\n".join(waiting) or "Everything is current.",
            dynamic_partitions_requests=[partitions.POPULATIONS.build_add_request(new)]
            if new
            else [],
        )

    return sensor


def _reason_to_wait(
    instance: dg.DagsterInstance, plan: Plan, defined: Collection[str]
) -> str | None:
    if failure := plan.failure():
        return f"failed, and waits for new files or settings: {failure.message}"
    if new := sorted({*plan.steps, RELEASE} - set(defined)):
        return f"the settings add {', '.join(new)}: reload the definitions"
    return runs.reason_to_wait(instance, plan.fingerprint, plan.population)


def publishing_sensor(home: Home) -> dg.SensorDefinition:
    @dg.sensor(
        name="publishing",
        job=PUBLISH,
        minimum_interval_seconds=_INTERVAL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Publishes whenever the populations' releases differ from the database.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        if not publish.is_due(home):
            return dg.SkipReason("The database holds every release.")
        fingerprint = digest(publish.versions(publish.manifests(home)))
        if reason := runs.reason_to_wait(context.instance, fingerprint):
            return dg.SkipReason(f"Publishing is due, but {reason}.")
        return dg.RunRequest(tags={FINGERPRINT_TAG: fingerprint})

    return sensor
