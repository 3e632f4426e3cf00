"""The only use of Dagster's private modules, for what it has no public way to do. A test fails
when Dagster moves or changes them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from typing import Any

import dagster as dg
from alembic.config import Config
from alembic.script import ScriptDirectory
from dagster._core.definitions.reconstruct import ReconstructableRepository
from dagster._core.launcher import LaunchRunContext
from dagster._core.storage.event_log.sqlite import sqlite_event_log
from sqlalchemy import Engine, NullPool, QueuePool, create_engine

_OPEN_FILES = 8
_ONCE_TRUE = ("has_table", "has_asset_key_col", "has_dynamic_partition", "has_secondary_index")
_LASTING: ContextVar[Callable[..., Engine] | None] = ContextVar("lasting_engines", default=None)


def origin_of(job: str, working_directory: str) -> Any:
    """Where a worker finds the job's code."""
    code = ReconstructableRepository.for_module(
        "orchestration.definitions", "defs", working_directory
    )
    return code.get_reconstructable_job(job).get_python_origin()


def launch(instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
    instance.run_launcher.launch_run(LaunchRunContext(run, None))


def reuse_engines() -> None:
    """Dagster makes an engine for each query of its log, and so compiles each query afresh.

    That is a quarter of a small build. Its engines pool no connections, so they can be shared.
    """
    vars(sqlite_event_log)["create_engine"] = _engine


@cache
def reuse_migrations() -> None:
    """Each new file of the history, one for each run, would load all migration scripts twice."""
    load, loaded = ScriptDirectory.from_config, dict[object, ScriptDirectory]()

    def from_config(config: Config) -> ScriptDirectory:
        key = config.config_file_name, config.get_main_option("script_location")
        return loaded.get(key) or loaded.setdefault(key, load(config))

    ScriptDirectory.from_config = from_config  # type: ignore[method-assign]


@contextmanager
def quick_log(instance: dg.DagsterInstance) -> Iterator[None]:
    """For the length of a command, the event log keeps its connections, and what it has found.

    Dagster asks whether its tables and the run's partition exist several times for each asset.
    """
    storage, engines = instance.event_log_storage, dict[str, Engine]()
    if not isinstance(storage, sqlite_event_log.SqliteEventLogStorage):
        yield
        return

    def engine(url: str, **options: Any) -> Engine:
        own = engines.pop(url, None) or _pooled(url, options["connect_args"])
        engines[url] = own
        # Each run has a file of its own.
        if len(engines) > _OPEN_FILES:
            engines.pop(next(iter(engines))).pool.dispose()
        return own

    reuse_engines()
    token = _LASTING.set(engine)
    for name in _ONCE_TRUE:
        setattr(storage, name, _once_true(getattr(storage, name)))
    try:
        yield
    finally:
        _LASTING.reset(token)
        for name in _ONCE_TRUE:
            delattr(storage, name)
        for own in engines.values():
            own.pool.dispose()


def _once_true(ask: Callable[..., bool]) -> Callable[..., bool]:
    found = set()

    def answer(*given: Any, **named: Any) -> bool:
        if (key := (*given, *named.items())) not in found and ask(*given, **named):
            found.add(key)
        return key in found

    return answer


def _pooled(url: str, arguments: dict[str, Any]) -> Engine:
    engine = create_engine(url, poolclass=QueuePool, max_overflow=-1, connect_args=arguments)
    # Dagster calls this after each query.
    vars(engine)["dispose"] = lambda: None
    return engine


def _engine(url: str, **options: Any) -> Engine:
    if options.keys() != {"poolclass", "connect_args"} or options["poolclass"] is not NullPool:
        return create_engine(url, **options)
    if lasting := _LASTING.get():
        return lasting(url, **options)
    return _shared_engine(url, tuple(options["connect_args"].items()))


@lru_cache(maxsize=_OPEN_FILES)
def _shared_engine(url: str, arguments: tuple[tuple[str, Any], ...]) -> Engine:
    return create_engine(url, poolclass=NullPool, connect_args=dict(arguments))
