"""Received files, kept byte for byte and addressed by hash. All else can be rebuilt from them."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from warehouse.errors import StorageError
from warehouse.files import digest, now, read_json, write_bytes, write_json
from warehouse.home import Home


@dataclass(frozen=True)
class Vintage:
    """One delivery of a population's data. The mappings are by each file's role."""

    hash: str
    names: dict[str, str]
    sha256: dict[str, str]
    modified: str | None
    received_at: str
    remark: str | None


class Archive:
    def __init__(self, home: Home) -> None:
        self._home = home

    def populations(self) -> list[str]:
        return sorted(path.stem for path in self._log("_").parent.glob("[!.]*.json"))

    def receive(
        self,
        population: str,
        files: Mapping[str, tuple[str, bytes]],
        modified: str | None,
        remark: str | None,
    ) -> bool:
        """Keep `files` (role: name and bytes) as the current vintage. False if they already are."""
        hashes = {role: self._keep(content) for role, (_, content) in files.items()}
        names = {role: name for role, (name, _) in files.items()}
        vintage = Vintage(digest(hashes), names, hashes, modified, now(), remark)
        with self._home.lock("archive"):
            for other in self.populations():
                # Windows and macOS would give both the same folder.
                if other != population and other.lower() == population.lower():
                    raise StorageError(f"{population} differs from {other} only in letter case")
            history = self.history(population)
            if history and history[-1].hash == vintage.hash:
                return False
            write_json(self._log(population), [asdict(v) for v in (*history, vintage)])
        return True

    def history(self, population: str) -> list[Vintage]:
        """Every delivery, oldest first. The last is the current one."""
        return [Vintage(**entry) for entry in read_json(self._log(population)) or []]

    def current(self, population: str) -> Vintage:
        if history := self.history(population):
            return history[-1]
        raise StorageError(f"no files have been received for {population}")

    def content(self, sha256: str) -> bytes:
        path = self._file(sha256)
        if not self._is_intact(sha256):
            raise StorageError(f"{path} is missing or damaged: give the original file again")
        return path.read_bytes()

    def _keep(self, content: bytes) -> str:
        sha256 = hashlib.sha256(content).hexdigest()
        if not self._is_intact(sha256):
            write_bytes(self._file(sha256), content)
        return sha256

    def _is_intact(self, sha256: str) -> bool:
        path = self._file(sha256)
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256

    def _file(self, sha256: str) -> Path:
        return self._home.archive / "files" / sha256

    def _log(self, population: str) -> Path:
        return self._home.archive / "populations" / f"{population}.json"
