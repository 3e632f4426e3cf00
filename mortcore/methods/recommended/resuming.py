"""Running the filter on from where an earlier run on the same first years ended.

A backtest's origins, and the steps of a pipeline, filter the same years many times. A run is known
by a hash of all that it read, so what is found here is what would be computed, to the last bit.
"""

import hashlib
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mortcore.arrays import Floats
from mortcore.keeping import NOTHING_KEPT, Kept
from mortcore.methods.recommended.filtering import Filter, Filtered


class Run(NamedTuple):
    #: Each year's state, as estimated from the data up to it.
    states: tuple[Floats, ...]
    last: Filtered


#: The latest runs by their hashes. Each takes about half a megabyte.
RECENT: deque[tuple[bytes, Run]] = deque(maxlen=8)


def run(own: Filter, kept: Kept = NOTHING_KEPT) -> Run:
    keys = [_hashed(b"", own.assumptions)]
    for year in own.years:
        keys.append(_hashed(keys[-1], year))

    def packed() -> Floats:
        states, last = _resumed(own, keys)
        return np.vstack([*states, last.covariance, np.full_like(last.state, last.unrest)])

    # A row for each year's state, then the last covariance, and last the unrest.
    rows, year = kept.array(keys[-1].hex(), packed), own.years[-1]
    states, covariance = tuple(rows[: len(own.years)]), rows[len(own.years) : -1]
    unrest = float(rows[-1, 0])
    return Run(states, Filtered(states[-1], covariance, year.volatility, unrest, year.peer_gap))


def _resumed(own: Filter, keys: list[bytes]) -> Run:
    known = dict(RECENT.copy())
    states, last = next((known[key] for key in reversed(keys) if key in known), ((), None))
    for year in own.years[len(states) :]:
        last = own.after(last, year)
        states = (*states, last.state)
    assert last is not None
    if keys[-1] not in known:
        RECENT.append((keys[-1], Run(states, last)))
    return Run(states, last)


def _hashed(before: bytes, parts: Iterable[Floats | float]) -> bytes:
    digest = hashlib.sha256(before)
    for part in parts:
        values = np.ascontiguousarray(part, float)
        digest.update(repr(values.shape).encode())
        digest.update(values.data)
    return digest.digest()
