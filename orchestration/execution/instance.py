"""Dagster's instance, which holds the run history: in the home folder, or in PostgreSQL."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import DBAPIError, IntegrityError

from assets.definitions import partitions
from assets.definitions.observations import forget_skips
from assets.settings import settings_file
from orchestration.console import UsageError
from orchestration.execution.dagster_internals import reuse_migrations
from orchestration.execution.history import FILES, PARTS
from warehouse.errors import StorageError
from warehouse.files import write_bytes
from warehouse.home import Home

_CLUSTER_ADDRESSES = ("MORTCORE_BROKER_URL", "MORTCORE_POSTGRES_URL")


def instance_folder(home: Home) -> Path:
    """What Dagster calls DAGSTER_HOME, with its settings in place."""
    folder, template = home.dagster, "dagster.yaml"
    if settings_file.load(home).default.run.cluster:
        if not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
            raise UsageError("run.cluster needs the extra: pip install 'mortcore[cluster]'")
        if unset := [name for name in _CLUSTER_ADDRESSES if not os.environ.get(name)]:
            raise UsageError(f"run.cluster needs {' and '.join(unset)} in the environment")
        folder, template = home.dagster / "cluster", "cluster.yaml"
    if not (folder / "dagster.yaml").exists():
        write_bytes(
            folder / "dagster.yaml",
            files("orchestration.execution").joinpath(template).read_bytes(),
        )
    return folder


@contextmanager
def open_instance(home: Home) -> Iterator[dg.DagsterInstance]:
    folder = instance_folder(home)
    reuse_migrations()
    try:
        # Two processes that both find no instance would both create its tables.
        with home.lock("dagster"), _whole_or_absent(folder):
            instance = dg.DagsterInstance.from_config(str(folder))
            if not (mark := folder / ".without-skips").exists():
                forget_skips(instance)
                mark.touch()
        with instance, _kept_open(folder):
            yield instance
    except (DBAPIError, sqlite3.Error) as error:
        cause = str(getattr(error, "orig", error)).strip()
        raise StorageError(f"Dagster's run history ({folder}) cannot be used: {cause}") from error


def add_partition(instance: dg.DagsterInstance, population: str) -> None:
    # Dagster looks and then inserts, and another command or the daemon may come between.
    with suppress(IntegrityError):
        instance.add_dynamic_partitions(partitions.NAME, [population])


@contextmanager
def _whole_or_absent(folder: Path) -> Iterator[None]:
    """Dagster takes tables that a killed process left half made for whole ones."""
    mark = folder / ".creating"
    if mark.exists():
        for part in PARTS:
            shutil.rmtree(folder / part, ignore_errors=True)
    elif not (folder / "history").exists():
        mark.touch()
    yield
    mark.unlink(missing_ok=True)


@contextmanager
def _kept_open(folder: Path) -> Iterator[None]:
    """Dagster connects for each query, and SQLite folds its log in whenever the last one closes."""
    with ExitStack() as stack:
        for path in (path for name in FILES if (path := folder / name).exists()):
            stack.enter_context(closing(sqlite3.connect(path))).execute("PRAGMA schema_version")
        yield
