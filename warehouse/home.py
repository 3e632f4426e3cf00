"""The home folder, which holds everything. Its layout is declared here alone."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from filelock import BaseFileLock, FileLock

from warehouse.errors import StorageError
from warehouse.records import Record

FORMAT_VERSION = 2


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def locate(cls, given: str | Path | None = None) -> "Home":
        """The folder given, else `MORTCORE_HOME`, else `./mortcore-home`."""
        chosen = given or os.environ.get("MORTCORE_HOME") or "mortcore-home"
        return cls(Path(chosen).expanduser().absolute())

    @property
    def settings(self) -> Path:
        return self.root / "mortcore.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def archive(self) -> Path:
        return self.root / "archive"

    @property
    def inbox_ledger(self) -> Record:
        return self.record(self.archive / "inbox.json", has_spare=True)

    @property
    def failures(self) -> Path:
        return self.root / "failures"

    @property
    def alerts(self) -> Record:
        return self.record(self.failures / ".alerts.json")

    @property
    def alerts_sent(self) -> Record:
        return self.record(self.failures / ".sent.json")

    @property
    def valuations(self) -> Path:
        return self.root / "valuations"

    @property
    def comparisons(self) -> Path:
        return self.root / "comparisons"

    @property
    def publication(self) -> Record:
        return self.record(self.published / "current.json")

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def published(self) -> Path:
        return self.root / "published"

    @property
    def database(self) -> Path:
        return self.root / "mortality.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"

    @property
    def demo(self) -> Path:
        return self.root / "demo"

    @property
    def mark(self) -> Record:
        """Its format, and the day on which it was made."""
        return self.record(self.root / "home.json", has_spare=True)

    def record(self, path: Path, has_spare: bool = False) -> Record:
        return Record(path, has_spare, self.is_of_format_1)

    def is_of_format_1(self) -> bool:
        """True too while it is being upgraded."""
        mark = self._mark_as_written()
        return "upgrading" in mark or (mark.get("format_version") == 1 and "checksum" not in mark)

    def exists(self) -> bool:
        """Whether the folder is set up. Refuses one written by a later release."""
        version = self._mark_as_written().get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise StorageError(
                f"{self.root} has format version {version}, and this mortcore reads up to "
                f"{FORMAT_VERSION}: upgrade mortcore"
            )
        return self.mark.read() is not None

    def create(self) -> None:
        if not self.exists():
            self.stamp()
        self.inbox.mkdir(exist_ok=True)

    def stamp(self, **more: bool) -> None:
        created = self.created().isoformat()
        self.mark.write({"format_version": FORMAT_VERSION, "created": created, **more})

    def created(self) -> date:
        mark = self.mark.read()
        return date.fromisoformat(mark["created"]) if mark else date.today()

    def _mark_as_written(self) -> dict[str, object]:
        """Whatever its checksum, which a later format may work out in another way."""
        with suppress(OSError, ValueError, TypeError):
            return dict(json.loads(self.mark.path.read_bytes()))
        return {}

    def lock(self, name: str) -> BaseFileLock:
        """Between processes. The system releases it if its holder dies, who may take it twice."""
        (self.root / "locks").mkdir(exist_ok=True)
        return FileLock(self.root / "locks" / f"{name}.lock", is_singleton=True)
