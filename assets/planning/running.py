"""Running one step, and storing what it made with its provenance."""

import gc
import json
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from threadpoolctl import ThreadpoolController

from assets.planning.code_versions import code_version, library_versions
from assets.planning.graph import settings_behind, upstream_of
from assets.planning.plan import Plan
from assets.steps.memory import StoredTables
from assets.steps.step import PASSING_ERRORS, Inputs, Result
from mortcore.errors import DataError
from mortcore.keeping import NOTHING_KEPT, Kept
from warehouse.errors import StorageError
from warehouse.files import digest, now
from warehouse.store import Output

#: What a plan's steps have worked out lasts as long as the plan.
_MEMORIES: WeakKeyDictionary[Plan, dict[tuple[Hashable, ...], Any]] = WeakKeyDictionary()


def inputs_of(
    plan: Plan, names: list[str], progress: Callable[[str], None] = lambda _: None
) -> Inputs:
    """With the outputs of those steps."""
    reader = plan.outputs.of(names)
    table = StoredTables(plan.given, reader.table, reader.files, _MEMORIES.setdefault(plan, {}))
    return Inputs(**vars(plan.given), table=table, attachment=reader.attachment, progress=progress)


def run_step(
    plan: Plan, name: str, run_id: str, progress: Callable[[str], None] = lambda _: None
) -> Result:
    step, inputs = plan.steps[name], inputs_of(plan, upstream_of(plan.steps, name), progress)
    # The matrices are small: threads only slow them, and make sums depend on the machine.
    with recording_failure(plan, name), _thread_pools(len(sys.modules)).limit(limits=1):
        with _keeping(plan, name, code_version(step)) as kept:
            result = step.run(replace(inputs, kept=kept))
        files = plan.store.write(result.stored(name), result.attachments)
        provenance = {
            "settings": json.dumps(
                settings_behind(plan.steps, name, plan.settings), sort_keys=True
            ),
            "code_version": code_version(step),
            "run_id": run_id,
            "built_at": now(),
        }
        own = plan.fingerprints[name], files, provenance, inputs.numbers, library_versions()
        plan.store.save(Output(name, *own))
    # The collector runs seldom here, and a step's arrays may be held by cycles.
    gc.collect(1)
    return result


@contextmanager
def _keeping(plan: Plan, name: str, version: str) -> Iterator[Kept]:
    """What was kept under that name by that version of the code, and then what is kept now."""
    cache, code = plan.store.cache, digest([version, library_versions()])
    if not plan.settings.run.cache:
        yield NOTHING_KEPT
        return
    yield (kept := Kept(cache.read(name, code)))
    if kept.is_changed:
        cache.write(name, code, kept.to_bytes())


@lru_cache(1)
def _thread_pools(_modules: int) -> ThreadpoolController:
    """Finding them is slow, and only an import can add one."""
    return ThreadpoolController()


@contextmanager
def recording_failure(plan: Plan, asset: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        expected = isinstance(error, DataError | StorageError | OSError)
        message = str(error) if expected else f"{type(error).__name__}: {error}"
        plan.fail(asset, message, lasting=not isinstance(error, PASSING_ERRORS))
        raise
