"""Work that is kept for the next run.

It is part of no release. A file that is missing, damaged or cannot be written only costs time.
"""

import hashlib
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from warehouse.files import delete, tag

_CODEC = pa.Codec("zstd", 1)
#: So many bytes at a file's end give its size unpacked, with which it unpacks twice as fast.
_SIZE = 8


class Cache:
    """One population's, or the database's. The caller holds that one's lock."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read(self, step: str, code: str) -> bytes | None:
        """What that step kept, if it had this code."""
        for path in self._folder.glob(f"{step}.{code}.*.zst"):
            with suppress(OSError):
                if _tag(packed := path.read_bytes()) in path.name:
                    size = int.from_bytes(packed[-_SIZE:])
                    return bytes(_CODEC.decompress(memoryview(packed)[:-_SIZE], size, asbytes=True))
        return None

    def write(self, step: str, code: str, content: bytes) -> None:
        """In place of what the step kept before."""
        with suppress(OSError):
            for path in list(self._folder.glob(f"{step}.*")):
                delete(path)
            if content:
                packed = _CODEC.compress(content, asbytes=True) + len(content).to_bytes(_SIZE)
                self._folder.mkdir(parents=True, exist_ok=True)
                path = self._folder / f"{step}.{code}.{_tag(packed)}.zst"
                try:
                    path.write_bytes(packed)
                except OSError:  # a full disk is better spent on results
                    delete(path)

    def prune(self, steps: Collection[str]) -> None:
        """Delete what any other step kept."""
        with suppress(OSError):
            for path in list(self._folder.glob("*")):
                if path.name.split(".")[0] not in steps:
                    delete(path)

    def remove(self) -> None:
        if self._folder.exists():
            shutil.rmtree(self._folder)


def _tag(content: bytes) -> str:
    return tag(hashlib.sha256(content).hexdigest())
