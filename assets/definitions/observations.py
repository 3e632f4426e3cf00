"""Keeping what Dagster shows as stale the same as what `mortcore status` lists.

Dagster calls an asset stale only when an input next to it has a new data version. So each step has
an observable input of its own, whose version is the step's fingerprint.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import dagster as dg

from assets.planning.graph import RELEASE
from assets.planning.plan import Plan
from assets.steps.data import deliveries
from assets.steps.method_inputs import peer_facts
from assets.steps.step import merged
from warehouse.files import digest

FILES, SETTINGS, VALUATIONS = map(dg.AssetKey, ("received_files", "settings", "valuations"))
#: On a materialisation: what it was made from, and which assets the graph then had before it.
MADE_FROM = "mortcore/made_from"
_VERSION = "dagster/data_version"


class Observed(NamedTuple):
    version: str
    metadata: dict[str, Any]


def input_of(name: str) -> dg.AssetKey:
    return dg.AssetKey(["inputs", name])


def fingerprints_of(plan: Plan) -> dict[str, str]:
    return plan.fingerprints | {RELEASE: plan.fingerprint}


def observations(plan: Plan, building: Collection[str] = ()) -> dict[dg.AssetKey, Observed]:
    """One that is due gets a mark, since damage changes no fingerprint; not so as it is built."""
    used = {name: step.settings_in(plan.settings) for name, step in plan.steps.items()}
    every, baseline = merged(used.values()), plan.given.baseline and plan.given.baseline.name
    files = {"vintage": str(plan.vintage), "files": ", ".join(plan.vintage.names.values())}
    found = {
        FILES: Observed(digest(deliveries(plan.given)), files),
        SETTINGS: Observed(digest(every), {"in force": dg.MetadataValue.json(every)}),
        VALUATIONS: Observed(digest(baseline), {"compared with": baseline or "none"}),
    }
    due = set(plan.due()) - set(building)
    for name, fingerprint in fingerprints_of(plan).items():
        shown = {"settings": dg.MetadataValue.json(used[name])} if used.get(name) else {}
        if plan.given.peers and name in plan.steps and plan.steps[name].facts is peer_facts:
            vintages = {
                own.population: own.vintage and own.vintage.hash for own in plan.given.peers
            }
            shown["peers' vintages"] = dg.MetadataValue.json(vintages)
        found[input_of(name)] = Observed(fingerprint + "-due" * (name in due), shown)
    return found


def observe(
    instance: dg.DagsterInstance,
    plan: Plan,
    building: Collection[str] = (),
    known: Mapping[dg.AssetKey, Observed] | None = None,
) -> dict[dg.AssetKey, Observed]:
    """Record those that have changed. The caller holds the population's lock.

    `known` is what this returned earlier under that lock.
    """
    found = observations(plan, building)
    for key, (version, metadata) in found.items():
        if known and key in known and known[key].version == version:
            continue
        last = instance.fetch_observations(_of(key, plan), limit=1).records
        if not last or _tags(last[0]).get(_VERSION) != version:
            event = dg.AssetObservation(key, None, metadata, plan.population, {_VERSION: version})
            instance.report_runless_asset_event(event)
    return found


def made_from(fingerprint: str, parents: Collection[dg.AssetKey]) -> str:
    return digest([fingerprint, sorted(key.to_user_string() for key in parents)])


def unrecorded(
    instance: dg.DagsterInstance, plan: Plan, parents: Mapping[str, Collection[dg.AssetKey]]
) -> list[str]:
    """Current assets that Dagster has not seen made as they are, as after a kill or a new model.

    None if its history has nothing of the population, and so says nothing false.
    """
    due, tags = plan.due(), {}
    for name in fingerprints_of(plan):
        last = instance.fetch_materializations(_of(dg.AssetKey(name), plan), limit=1).records
        tags[name] = _tags(last[0]) if last else {}
    return [
        name
        for name, fingerprint in fingerprints_of(plan).items()
        if tags[name].get(MADE_FROM) != made_from(fingerprint, parents.get(name, ()))
        if name not in due and any(tags.values())
    ]


def forget_skips(instance: dg.DagsterInstance) -> None:
    """Format 1 recorded the assets that a population lacks as made, and they would stay stale."""
    for key in instance.get_asset_keys():
        records = instance.fetch_materializations(key, limit=10_000).records
        if any(_tags(record).get(_VERSION) == "none" for record in records):
            instance.wipe_assets([key])


def _of(key: dg.AssetKey, plan: Plan) -> dg.AssetRecordsFilter:
    return dg.AssetRecordsFilter(key, asset_partitions=[plan.population])


def _tags(record: dg.EventLogRecord) -> Mapping[str, str]:
    event = record.asset_materialization or record.asset_observation
    return event.tags or {} if event else {}
