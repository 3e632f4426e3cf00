"""Results that are slow to work out, kept from one build for the next.

Each is known by a hash of all that it was made from, so what was kept can only save work.
"""

import hashlib
import io
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

#: Bytes. A large book or many scenarios would otherwise fill memory and the disk.
ROOM = 32 * 2**20


class Kept:
    def __init__(self, earlier: bytes | None = None, room: int = ROOM) -> None:
        """`earlier` must come from `to_bytes` of this very code."""
        self._earlier: Mapping[str, np.ndarray] = np.load(io.BytesIO(earlier)) if earlier else {}
        self._used: dict[str, np.ndarray] = {}
        self._room = room

    def array(self, about: object, make: Callable[[], np.ndarray]) -> np.ndarray:
        """`make()`, which `about` must determine. Its order in memory is always the same, since
        that can move the last digit of a sum.
        """
        if not self._room:
            return np.ascontiguousarray(make())
        if (key := hashed(about)) in self._used:
            return self._used[key].copy()
        values = self._earlier[key] if key in self._earlier else np.ascontiguousarray(make())
        if values.nbytes + sum(own.nbytes for own in self._used.values()) <= self._room:
            self._used[key] = values.copy()
        return values

    def record(self, about: object, make: Callable[[], object]) -> Any:
        """The same for what JSON can hold. It is read back from JSON even if it was just made."""
        text = self.array(about, lambda: np.frombuffer(json.dumps(make()).encode(), np.uint8))
        return json.loads(text.tobytes())

    @property
    def is_changed(self) -> bool:
        return self._used.keys() != set(self._earlier)

    def to_bytes(self) -> bytes:
        """Those that were asked for; empty if none was."""
        if not self._used:
            return b""
        np.savez(buffer := io.BytesIO(), allow_pickle=False, **self._used)
        return buffer.getvalue()


NOTHING_KEPT = Kept(room=0)


def hashed(about: object) -> str:
    """Of arrays, and what JSON can hold."""

    def of_array(values: np.ndarray) -> object:
        content = hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()
        return values.dtype.str, values.shape, content

    return hashlib.sha256(json.dumps(about, sort_keys=True, default=of_array).encode()).hexdigest()
