"""Building the DuckDB file that analysts open.

One idle reader blocks any writer of a DuckDB file. So each publication is a new read-only file,
and `mortality.duckdb` is a link that is switched to it.
"""

import os
import shutil
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path

import duckdb

from warehouse.errors import StorageError
from warehouse.failures import Failure, Failures
from warehouse.files import digest, read_json, replacing, write_json
from warehouse.home import Home
from warehouse.macros import MACROS
from warehouse.schema import literal
from warehouse.store import Manifest, Store, stores
from warehouse.tables import TABLES
from warehouse.views import VIEWS

# DuckDB would otherwise fetch an extension from the internet when a query calls for one.
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
_SCHEMA = [
    sql for part in (*TABLES.values(), *VIEWS.values(), *MACROS) for sql in part.create_sql()
]
_ABANDONED_SECONDS = 3600
# Two tables hold half the rows, so more would only take memory.
_MOST_THREADS = 4


@dataclass(frozen=True)
class Publication:
    file: Path
    version: str
    populations: list[str]
    rows: dict[str, int]


@dataclass(frozen=True)
class Contents:
    """What a database would hold now."""

    manifests: dict[str, Manifest]
    failures: list[Failure]

    @classmethod
    def of(cls, home: Home) -> "Contents":
        released = {store.population: m for store in stores(home) if (m := store.manifest())}
        return cls(released, [failure for failure in Failures(home).all() if failure.population])

    @property
    def versions(self) -> dict[str, str]:
        return {population: manifest.version for population, manifest in self.manifests.items()}

    @property
    def version(self) -> str:
        return digest([self.versions, [asdict(failure) for failure in self.failures], _SCHEMA])


def published_versions(home: Home) -> dict[str, str]:
    """The version of each population's manifest that the database holds."""
    record = read_json(_record(home))
    return dict(record["populations"]) if record and home.database.exists() else {}


def is_due(home: Home) -> bool:
    contents, record = Contents.of(home), read_json(_record(home))
    if record and home.database.exists():
        return bool(record["version"] != contents.version)
    return bool(contents.manifests or contents.failures)


def publish(home: Home, then: Callable[[Home], object] = lambda _: None) -> Publication:
    """Build a database from the manifests and failures alone, and make it the current one.

    It is due again unless `then` has run too.
    """
    with home.lock("publish"):
        contents, record = Contents.of(home), read_json(_record(home)) or {}
        # The one before stays for a reader that has just followed the old link.
        kept = {_record(home).name, record.get("file", ""), home.database.resolve().name}
        _prune(home, kept)
        file = home.published / f"mortality_{uuid.uuid4().hex[:12]}.duckdb"
        try:
            with replacing(file) as scratch:
                rows = _build(scratch, home, contents)
            kept.add(file.name)
        except duckdb.Error as error:
            raise StorageError(
                f"the database cannot be built: {_cause(home, contents, error)}"
            ) from error
        finally:
            _prune(home, kept)
        file.chmod(0o444)
        _switch(home.database, file)
        then(home)
        record = {"file": file.name, "version": contents.version, "populations": contents.versions}
        write_json(_record(home), record)
    return Publication(file, contents.version, sorted(contents.manifests), rows)


def _record(home: Home) -> Path:
    return home.published / "current.json"


def _build(path: Path, home: Home, contents: Contents) -> dict[str, int]:
    # A thread for each table: to keep the rows' order, several on one table write it twice.
    with duckdb.connect(config=OFFLINE | {"threads": 1}) as db:
        db.execute(f"SET temp_directory = {literal(f'{path}.spill')}")
        # The older format is the one that R, DBeaver and other DuckDB 1.x clients can open.
        db.execute(f"ATTACH {literal(str(path))} AS built (STORAGE_VERSION 'v1.0.0')")
        db.execute("USE built")
        db.begin()
        for statement in _SCHEMA:
            db.execute(statement)
        for failure in contents.failures:
            when = datetime.fromisoformat(failure.failed_at).replace(tzinfo=None)
            db.execute(
                "INSERT INTO failures (population, asset, message, failed_at) VALUES (?, ?, ?, ?)",
                [failure.population, failure.asset, failure.message, when],
            )
        db.commit()
        files = _files(home, contents)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            list(pool.map(_fill, [db.cursor() for _ in files], files, files.values()))
        db.execute("CHECKPOINT built")
        return {table: db.table(table).shape[0] for table in TABLES}


def _files(home: Home, contents: Contents) -> dict[str, list[Path]]:
    """By table, the largest first, so that the threads finish together."""
    files: dict[str, list[Path]] = {}
    for population, manifest in contents.manifests.items():
        for table, names in manifest.tables.items():
            files.setdefault(table, []).extend(map(Store(home, population).path, names))
    sizes = {
        table: sum(p.stat().st_size for p in paths if p.exists()) for table, paths in files.items()
    }
    return dict(sorted(files.items(), key=lambda item: -sizes[item[0]]))


def _fill(cursor: duckdb.DuckDBPyConnection, table: str, files: list[Path]) -> None:
    with cursor:
        cursor.execute(
            f'INSERT INTO built."{table}" BY NAME SELECT * '
            "FROM read_parquet(?, union_by_name = true, hive_partitioning = false)",
            [[_unglobbed(file) for file in files]],
        )


def _cause(home: Home, contents: Contents, error: duckdb.Error) -> str:
    for population, manifest in contents.manifests.items():
        store = Store(home, population)
        store.discard_damaged([file for files in manifest.tables.values() for file in files])
    manifests = contents.manifests.items()
    if broken := [name for name, manifest in manifests if not Store(home, name).is_whole(manifest)]:
        return (
            f"files of {', '.join(broken)} are damaged or missing, and the next run rebuilds them"
        )
    return str(error)


def _unglobbed(path: Path) -> str:
    """DuckDB reads a path as a pattern, and a folder may be called `reserves [2026]`."""
    return "".join(f"[{c}]" if c in "[*?" else c for c in str(path))


def _switch(database: Path, file: Path) -> None:
    try:
        with replacing(database) as scratch:
            try:
                scratch.symlink_to(file.relative_to(database.parent))
            except OSError:  # Windows allows links to few users
                shutil.copyfile(file, scratch)
    except PermissionError as error:
        raise StorageError(
            f"{database} cannot be replaced, probably because a program has it open. "
            f"The new results are in {file}. Close that program and run again"
        ) from error


def _prune(home: Home, kept: set[str]) -> None:
    """Old databases, and the scratch files that killed runs have left anywhere."""
    # Windows deletes neither a read-only file nor an open one; a later pruning retries.
    for path in (path for path in home.published.glob("*") if path.name not in kept):
        with suppress(OSError):
            if path.is_dir():
                shutil.rmtree(path)
            path.chmod(0o644)
            path.unlink()
    for pattern in ("", "archive/", "archive/*/", "failures/", "reports/", "store/*/"):
        for path in home.root.glob(f"{pattern}.*.????????.tmp"):
            with suppress(OSError):
                if time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()
