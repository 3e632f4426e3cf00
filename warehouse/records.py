"""JSON files with a checksum. One that could not be made again has a spare copy beside it."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from warehouse.errors import StorageError
from warehouse.files import Damage, digest, write_bytes

SPARE = ".spare"
_SMALL = 2**15


@dataclass(frozen=True)
class Record:
    path: Path
    has_spare: bool
    #: Whether its home is still of format 1, which had no checksums.
    is_unchecked: Callable[[], bool]

    def read(self) -> Any:
        """None if there is none. A damaged one that has no spare is as good as none."""
        for path in self._copies:
            if (value := self._value(path)) is not None:
                return value
        if self.has_spare and any(path.exists() for path in self._copies):
            raise StorageError(f"{self.path} and its spare copy are damaged: restore one of them")
        return None

    def write(self, value: dict[str, Any] | list[Any]) -> None:
        body = value if isinstance(value, dict) else {"entries": value}
        content = json.dumps(body | {"checksum": digest(body)}, indent=1).encode()
        # The first copy is the one that counts, and so is written last.
        for path in reversed(self._copies):
            write_bytes(path, content)

    def delete(self) -> None:
        for path in reversed(self._copies):
            path.unlink(missing_ok=True)

    def damage(self) -> list[Damage]:
        if not any(path.exists() for path in self._copies):
            return []
        copies = self._copies[:1] if self.is_unchecked() else self._copies
        return [Damage.at(path) for path in copies if self._value(path) is None]

    def mend(self) -> None:
        """Both copies from whichever is whole. One that has no spare is deleted if it is not."""
        found = [self._value(path) for path in self._copies]
        if (whole := next((value for value in found if value is not None), None)) is None:
            if not self.has_spare and self.damage():
                self.delete()
        elif found != [whole] * len(found):
            self.write(whole)

    @property
    def _copies(self) -> list[Path]:
        return [self.path, *[self.path.with_name(self.path.name + SPARE)] * self.has_spare]

    def _value(self, path: Path) -> Any:
        try:
            body = json.loads(content := path.read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        if not isinstance(body, dict) or "checksum" not in body:
            return body if self.is_unchecked() else None
        stated = body.pop("checksum")
        found = _small_digest(content) if len(content) < _SMALL else digest(body)
        return body.get("entries", body) if stated == found else None


@lru_cache(128)
def _small_digest(content: bytes) -> str:
    """A build reads each step's record dozens of times."""
    return digest({key: own for key, own in json.loads(content).items() if key != "checksum"})


def recorded(folder: Path, pattern: str) -> list[Path]:
    """The records that match, even if only the spare copy is left."""
    paths = (*folder.glob(pattern), *(p.with_suffix("") for p in folder.glob(pattern + SPARE)))
    return sorted({path for path in paths if not path.name.startswith(".")})
