"""NumPy's zips of arrays. Its own reader takes longer over a header than over a small array."""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

#: Version 1 of NumPy's format, after which two bytes give the header's length.
_MAGIC = b"\x93NUMPY\x01\x00"


class Arrays(Mapping[str, np.ndarray]):
    """By name. None holds objects, and so none can run code."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def __getitem__(self, name: str) -> np.ndarray:
        content = self._archive.read(f"{name}.npy")
        if not content.startswith(_MAGIC):
            return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
        start = len(_MAGIC) + 2 + int.from_bytes(content[len(_MAGIC) : len(_MAGIC) + 2], "little")
        shape, is_fortran, kind = _header(content[len(_MAGIC) : start])
        values = np.frombuffer(content, kind, math.prod(shape), start).copy()
        return values.reshape(shape, order="F" if is_fortran else "C")

    def __iter__(self) -> Iterator[str]:
        return (name.removesuffix(".npy") for name in self._archive.namelist())

    def __len__(self) -> int:
        return len(self._archive.namelist())


@lru_cache(1024)
def _header(text: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    return np.lib.format.read_array_header_1_0(io.BytesIO(text))
