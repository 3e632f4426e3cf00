"""Results that are slow to work out, kept from one build for the next.

Each is known by a hash of all that it was made from, so what was kept can only save work.
"""

import hashlib
import json
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

#: Bytes. A large book or many scenarios would otherwise fill memory and the disk.
ROOM = 32 * 2**20


class Kept:
    def __init__(self, earlier: bytes | None = None, room: int = ROOM) -> None:
        """`earlier` must come from `to_bytes` of this very code."""
        self._earlier = _unpacked(earlier) if earlier else {}
        self._used: dict[str, np.ndarray] = {}
        self._room = self._left = room

    def array(self, about: object, make: Callable[[], np.ndarray]) -> np.ndarray:
        """`make()`, which `about` must determine. Its order in memory is always the same, since
        that can move the last digit of a sum.
        """
        if not self._room:
            return np.ascontiguousarray(make())
        values = self._used.get(key := hashed(about), self._earlier.get(key))
        values = np.ascontiguousarray(make()) if values is None else values
        self.adopt({key: values})
        return values.copy()

    def watching(self, make: Callable[[], T]) -> tuple[T, dict[str, np.ndarray]]:
        """`make()`, and what it has had kept here, for others that use its value to adopt."""
        before, value = set(self._used), make()
        return value, {key: own for key, own in self._used.items() if key not in before}

    def adopt(self, arrays: dict[str, np.ndarray]) -> None:
        for key, values in arrays.items():
            if key not in self._used and values.nbytes <= self._left:
                self._used[key], self._left = values, self._left - values.nbytes

    def record(self, about: object, make: Callable[[], object]) -> Any:
        """The same for what JSON can hold. It is read back from JSON even if it was just made."""
        text = self.array(about, lambda: np.frombuffer(json.dumps(make()).encode(), np.uint8))
        return json.loads(text.tobytes())

    @property
    def is_changed(self) -> bool:
        return self._used.keys() != self._earlier.keys()

    def to_bytes(self) -> bytes:
        """Those that were asked for; empty if none was."""
        if not self._used:
            return b""
        heading = json.dumps({key: (own.dtype.str, own.shape) for key, own in self._used.items()})
        return b"".join([heading.encode(), b"\n", *(own.data for own in self._used.values())])


def _unpacked(content: bytes) -> dict[str, np.ndarray]:
    start, found = content.index(b"\n") + 1, {}
    for key, (kind, shape) in json.loads(content[:start]).items():
        found[key] = np.frombuffer(content, kind, math.prod(shape), start).reshape(shape)
        start += found[key].nbytes
    return found


NOTHING_KEPT = Kept(room=0)


def hashed(about: object) -> str:
    """Of arrays, and what JSON can hold."""

    def of_array(values: np.ndarray) -> object:
        content = hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()
        return values.dtype.str, values.shape, content

    return hashlib.sha256(json.dumps(about, sort_keys=True, default=of_array).encode()).hexdigest()
