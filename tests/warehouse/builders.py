"""Putting tables into a store without running the pipeline."""

from warehouse.files import now
from warehouse.store import Output, Store


def save(home, population, tables, attachments=None):
    store = Store(home, population)
    provenance = {"settings": "{}", "code_version": "c", "run_id": "r", "built_at": now()}
    store.save(Output("asset", "f", store.write(tables, attachments or {}), provenance, "n"))
    return store


def release(home, population, tables, attachments=None):
    store = save(home, population, tables, attachments)
    store.release("v", [store.output("asset")], {})
    return store
