"""Taking files into the archive, from the command line or the inbox."""

import hashlib
import time
from dataclasses import dataclass, field
from pathlib import Path

from mortcore.data.sources import Found, Source, Unusable, find_sources
from mortcore.data.text import RawFile
from mortcore.errors import DataError
from warehouse.archive import Archive
from warehouse.errors import StorageError
from warehouse.files import digest, read_json, write_json
from warehouse.home import Home

#: What the ledger holds of a source: hashes of its files' sizes and times, and of their bytes.
_Entry = dict[str, str]


@dataclass
class Intake:
    #: The source that is now each population's current vintage.
    taken: dict[str, Source] = field(default_factory=dict)
    refused: list[Unusable] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


def take(home: Home, sources: list[Source]) -> Intake:
    """Archive the sources in order, so that the last for each population becomes current."""
    intake, archive = Intake(), Archive(home)
    for source in sources:
        try:
            raw = {role: RawFile.load(path.absolute()) for role, path in source.paths.items()}
            files = {role: (file.name, file.content) for role, file in raw.items()}
            modified = source.modified.isoformat() if source.modified else None
            archive.receive(source.code, files, modified, source.remark)
        except (DataError, StorageError) as error:
            intake.refused.append(Unusable(source.code, str(error)))
            continue
        if earlier := intake.taken.get(source.code):
            intake.remarks.append(
                f"{source.code} was found more than once: "
                f"{_first_path(source)} is used, not {_first_path(earlier)}"
            )
        intake.taken[source.code] = source
    return intake


def search_inbox(home: Home) -> Found:
    return find_sources([home.inbox], drop_folder=home.inbox)


def take_inbox(home: Home, settle_seconds: float = 0) -> Intake:
    """Archive what has changed in the inbox, once it has been still for `settle_seconds`.

    Files stay in the inbox. A ledger of those seen keeps them from displacing data given since.
    """
    with home.lock("inbox"):
        found = search_inbox(home)
        ledger, arrivals = _compare(home, found, settle_seconds)
        intake = take(home, [source for source, _ in arrivals.values()])
        refused = {problem.code for problem in intake.refused}
        ledger |= {key: entry for key, (s, entry) in arrivals.items() if s.code not in refused}
        if ledger != (read_json(home.inbox_ledger) or {}):
            write_json(home.inbox_ledger, ledger)
    intake.refused += found.unusable
    return intake


def inbox_arrivals(home: Home, found: Found) -> list[Source]:
    """The sources in the inbox that have yet to be archived."""
    return [source for source, _ in _compare(home, found, 0)[1].values()]


def _compare(
    home: Home, found: Found, settle_seconds: float
) -> tuple[dict[str, _Entry], dict[str, tuple[Source, _Entry]]]:
    """The ledger's entries that still apply, and the sources with new bytes."""
    before = read_json(home.inbox_ledger) or {}
    ledger, arrivals = {}, {}
    for source in found.sources:
        key = f"{source.code}:{_first_path(source).relative_to(home.inbox).as_posix()}"
        if seen := before.get(key):
            ledger[key] = seen
        try:
            entry = _entry(source, seen, settle_seconds)
        except OSError:  # moved or locked just now: the next look will tell
            continue
        if entry and seen and entry["bytes"] == seen["bytes"]:
            ledger[key] = entry
        elif entry:
            arrivals[key] = source, entry
    return ledger, arrivals


def _entry(source: Source, seen: _Entry | None, settle_seconds: float) -> _Entry | None:
    """The source's ledger entry; None while its files may still be arriving."""
    stats = [path.stat() for path in source.paths.values()]
    stamp = digest([(stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for stat in stats])
    if seen and seen["stamp"] == stamp:
        return seen
    # A copy can keep the old modification time, but not the old change time.
    if any(abs(time.time() - t) < settle_seconds for s in stats for t in (s.st_mtime, s.st_ctime)):
        return None
    hashes = [hashlib.sha256(path.read_bytes()).hexdigest() for path in source.paths.values()]
    return {"stamp": stamp, "bytes": digest(hashes)}


def _first_path(source: Source) -> Path:
    return next(iter(source.paths.values()))
