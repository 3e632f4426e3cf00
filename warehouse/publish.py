"""Publishing the DuckDB file that analysts open.

One idle reader blocks any writer of a DuckDB file. So each publication is a new read-only file,
named by its checksum, and `mortality.duckdb` is a link that is switched to it.
"""

import shutil
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from warehouse.contents import Contents
from warehouse.errors import StorageError
from warehouse.files import READ_ONLY, Damage, checksum, delete, rename, replacing, tag
from warehouse.home import Home
from warehouse.valuations import stray_log

_ABANDONED_SECONDS = 3600


@dataclass(frozen=True)
class Publication:
    file: Path
    version: str
    populations: list[str]
    rows: dict[str, int]


def published_versions(home: Home) -> dict[str, str]:
    """The version of each population's manifest that the database holds."""
    record = home.publication.read()
    return dict(record["populations"]) if record and home.database.exists() else {}


def current_file(home: Home) -> Path | None:
    """The file under `published` that readers get; None unless that is as it was written."""
    # The link is followed once, since it may be switched at any moment.
    seen = home.database.resolve()
    if home.is_of_format_1():
        return seen if seen.exists() else None
    own = _named(home, sha256) if (sha256 := checksum(seen)) else None
    return own if own and checksum(own) == sha256 and not stray_log(own) else None


def damage(home: Home) -> list[Damage]:
    """In the database, its record and the reports."""
    record, link = home.publication.read(), home.database
    if not (record or link.is_symlink() or link.exists()):
        return home.publication.damage()
    found = [] if record else [Damage.at(home.publication.path)]
    found += dict.fromkeys((*stray_log(link), *stray_log(link.resolve())))
    if not (file := current_file(home)):
        found += [] if stray_log(link.resolve()) else [Damage.at(link)]
    elif record and record["file"] != file.name:
        found.append(Damage(link, "is not the file that was last published in full"))
    pages = ((home.reports / name, own) for name, own in (record or {}).get("reports", {}).items())
    return found + [Damage.at(page) for page, own in pages if checksum(page) != own]


def is_due(home: Home) -> bool:
    contents, record = Contents.of(home), home.publication.read()
    if damage(home):
        return True
    if record:
        return bool(record["version"] != contents.version)
    return bool(contents.manifests or contents.failures)


def publish(
    home: Home,
    then: Callable[[Home, Contents], Iterable[Path]] = lambda *_: (),
    cached: bool = False,
) -> Publication:
    """Build a database from what is stored, and make it the current one.

    It is due again unless `then` has run too, which returns the reports.
    """
    # `mortcore status` asks what is published, and has no need of DuckDB.
    import duckdb

    from warehouse import database

    with home.lock("publish"):
        contents, before = Contents.of(home), current_file(home)
        earlier = published_versions(home) if before else {}
        # The one before stays for a reader that has just followed the old link.
        kept = {home.publication.path.name, *([before.name] if before else ())}
        _prune(home, kept)
        try:
            with replacing(built := home.published / "built") as scratch:
                rows = database.build(scratch, home, contents, before, cached)
        except duckdb.Error as error:
            raise StorageError(f"the database cannot be built: {error}") from error
        finally:
            _prune(home, {*kept, "built"})
        file = install(home, built)
        carried = {code: earlier[code] for code in contents.damaged if code in earlier}
        versions = contents.versions | carried
        reports = {page.name: checksum(page) for page in then(home, contents)}
        record = {"file": file.name, "version": contents.version}
        home.publication.write(record | {"populations": versions, "reports": reports})
    return Publication(file, contents.version, sorted(versions), rows)


def install(home: Home, built: Path) -> Path:
    """Name a new file by its checksum, and switch `mortality.duckdb` to it."""
    built.chmod(READ_ONLY)
    rename(built, file := _named(home, checksum(built) or ""))
    try:
        with replacing(home.database, READ_ONLY) as scratch:
            try:
                scratch.symlink_to(file.relative_to(home.root))
            except OSError:  # Windows allows links to few users
                shutil.copyfile(file, scratch)
            for log in (*stray_log(home.database), *stray_log(file)):
                delete(log.path)
    except PermissionError as error:
        raise StorageError(
            f"{home.database} cannot be replaced, probably because a program has it open. "
            f"The new results are in {file}. Close that program and run again"
        ) from error
    return file


def _named(home: Home, sha256: str) -> Path:
    return home.published / f"mortality_{tag(sha256)}.duckdb"


def _prune(home: Home, kept: set[str]) -> None:
    """Old databases, and the scratch files that killed commands have left anywhere."""
    unused = [path for path in home.published.glob("*") if path.name not in kept]
    folders = (
        "archive",
        "archive/*",
        "comparisons",
        "failures",
        "reports",
        "valuations",
        "store/*",
    )
    for pattern in ("", *(f"{folder}/" for folder in folders)):
        for path in home.root.glob(f"{pattern}.*.????????.tmp"):
            with suppress(OSError):
                unused += [path] * (time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS)
    for path in unused:
        with suppress(OSError):  # Windows deletes no open file; a later pruning retries
            shutil.rmtree(path) if path.is_dir() else delete(path)
