"""Writing one DuckDB file from the populations' releases."""

import os
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa

from warehouse.cache import Cache
from warehouse.contents import OWN_TABLES, SCHEMA, Contents
from warehouse.files import digest
from warehouse.home import Home
from warehouse.joining import join_members
from warehouse.schema import literal
from warehouse.store import Store
from warehouse.tables import TABLES, forecasts, models, parameter_draws, uncertainty

# DuckDB would otherwise fetch an extension from the internet when a query calls for one.
OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
# Two tables hold half the rows, so more would only take memory.
_MOST_THREADS = 4
# DuckDB holds a reader for each file of a statement, and keeps all that it wrote while it may.
_FILES_AT_ONCE, _MEGABYTES_A_THREAD = 64, 64
_UNPRICED = {"experience", "best_forecasts"} | {
    table.name for own in (models, forecasts, uncertainty, parameter_draws) for table in own.TABLES
}
# With many populations, publishing is a small part of a rerun, and a copy takes room.
_HALF, _LARGEST_KEPT = "unpriced", 64 * 2**20
# No population's code has a dot.
_FOLDER = "mortality.db"


def build(
    path: Path, home: Home, contents: Contents, before: Path | None, cached: bool = False
) -> dict[str, int]:
    """Returns each table's rows. Populations whose files are damaged come from `before`."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    attempt = partial(_build, path, home, contents, before, cached, threads)
    try:
        return attempt(_MEGABYTES_A_THREAD * (threads + 1))
    except duckdb.OutOfMemoryException:
        for half_built in (path, path.with_name(f"{path.name}.wal")):
            half_built.unlink(missing_ok=True)
        return attempt(None)


def _build(
    path: Path,
    home: Home,
    contents: Contents,
    before: Path | None,
    cached: bool,
    threads: int,
    megabytes: int | None,
) -> dict[str, int]:
    """In two halves. The first is kept, since a change of interest or contracts leaves it as it is.

    To alter the last database would be as quick, but would leave its old figures in unused blocks.
    """
    files, cache = _files(home, contents), Cache(home.cache / _FOLDER)
    first = {table: files.pop(table) for table in list(files) if table in _UNPRICED}
    names = {table: [file.name for file in own] for table, own in first.items()}
    key = digest([names, SCHEMA, duckdb.__version__])
    if kept := cached and cache.read(_HALF, key):
        path.write_bytes(kept)
    # A thread for each table: to keep the rows' order, several on one table write it twice.
    with duckdb.connect(config=OFFLINE | {"threads": 1}) as db:
        if megabytes:
            db.execute(f"SET memory_limit = '{megabytes}MB'")
        db.execute(f"SET temp_directory = {literal(f'{path}.spill')}")
        # Each half ends with a checkpoint. Text is mostly labels, which a dictionary packs best.
        db.execute("SET checkpoint_threshold = '64MB'; SET disabled_compression_methods = 'fsst'")
        if not kept:
            with _attached(db, path):
                db.begin()
                for statement in SCHEMA:
                    db.execute(statement)
                db.commit()
                _fill_all(db, first, threads)
            is_worth_it = cached and path.stat().st_size <= _LARGEST_KEPT
            cache.write(_HALF, key, path.read_bytes() if is_worth_it else b"")
        with _attached(db, path):
            _fill_own(db, contents)
            _fill_all(db, files, threads)
            join_members(db, contents.joined)
            if before and contents.damaged:
                _carry_over(db, before, contents.damaged)
            counts = ", ".join(f'(SELECT count(*) FROM "{table}")' for table in TABLES)
            return dict(zip(TABLES, db.execute(f"SELECT {counts}").fetchall()[0], strict=True))


@contextmanager
def _attached(db: duckdb.DuckDBPyConnection, path: Path) -> Iterator[None]:
    # The older format is the one that R, DBeaver and other DuckDB 1.x clients can open.
    # RECOVERY_MODE no_wal_writes would be quicker, but in DuckDB 2.0.1 it loses rows here.
    db.execute(f"ATTACH {literal(str(path))} AS built (STORAGE_VERSION 'v1.0.0')")
    db.execute("USE built")
    yield
    db.execute("CHECKPOINT built; USE memory; DETACH built")


def _fill_all(db: duckdb.DuckDBPyConnection, files: dict[str, list[Path]], threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(_fill, [db.cursor() for _ in files], files, files.values()))


def _fill_own(db: duckdb.DuckDBPyConnection, contents: Contents) -> None:
    parts = defaultdict(list)
    for table, population, rows in contents.rows():
        parts[table].append(TABLES[table].to_arrow(population, pd.DataFrame(rows)))
    for table, own in parts.items():
        db.from_arrow(pa.concat_tables(own)).insert_into(table)


def _files(home: Home, contents: Contents) -> dict[str, list[Path]]:
    """By table, the largest first, so that the threads finish together."""
    files: dict[str, list[Path]] = {}
    for population, manifest in contents.manifests.items():
        for table, names in manifest.tables.items():
            files.setdefault(table, []).extend(map(Store(home, population).path, names))
    return dict(sorted(files.items(), key=lambda item: -sum(p.stat().st_size for p in item[1])))


def _fill(cursor: duckdb.DuckDBPyConnection, table: str, files: list[Path]) -> None:
    with cursor:
        cursor.begin()
        for first in range(0, len(files), _FILES_AT_ONCE):
            cursor.execute(
                f'INSERT INTO built."{table}" BY NAME SELECT * '
                "FROM read_parquet(?, union_by_name = true, hive_partitioning = false)",
                [[_unglobbed(file) for file in files[first : first + _FILES_AT_ONCE]]],
            )
        cursor.commit()


def _carry_over(db: duckdb.DuckDBPyConnection, before: Path, populations: list[str]) -> None:
    db.execute(f"ATTACH {literal(str(before))} AS before (READ_ONLY)")
    held = db.sql("SELECT table_name FROM duckdb_tables() WHERE database_name = 'before'")
    for table in {name for (name,) in held.fetchall()} & (TABLES.keys() - OWN_TABLES):
        db.execute(
            f'INSERT INTO built."{table}" BY NAME FROM before."{table}" '
            "WHERE list_contains(?, population)",
            [populations],
        )


def _unglobbed(path: Path) -> str:
    """DuckDB reads a path as a pattern, and a folder may be called `reserves [2026]`."""
    return "".join(f"[{c}]" if c in "[*?" else c for c in str(path))
