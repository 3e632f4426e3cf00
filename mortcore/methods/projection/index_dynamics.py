"""Stepping a group of indices through the years, in every scenario at once.

Arrays have the scenario as their last axis, of length one where all scenarios are alike.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any, cast

import numpy as np

from mortcore.arrays import Floats
from mortcore.mortality.records import recorded

#: About this many numbers stay in the processor's cache.
CACHED = 20_000


@recorded("index_dynamics")
@dataclass(frozen=True, eq=False)
class IndexDynamics:
    """The `Dynamics` of one group of indices in each scenario."""

    state: Floats
    transition: Floats
    loading: Floats
    readout: Floats
    chance: Floats
    #: A cohort index starts before the data end, by the number of its cohorts without weight.
    lead: int

    def paths(self, shocks: Floats | None, steps: int, spare: int = 0) -> Floats:
        """Axes (index, step, scenario). `shocks` have (step, shock, scenario); None is zero.

        So many `spare` places come before the first step, for the caller to fill.
        """
        arrays = (
            self.state,
            self.transition,
            self.readout,
            self.state if shocks is None else shocks,
        )
        width = max(array.shape[-1] for array in arrays)
        values = np.empty((len(self.readout), spare + steps, width))
        state, drift = [*map(_plain, self.state)], self._drift() if width > 1 else None
        noises = repeat(()) if shocks is None else self._noises(shocks)
        if drift is not None and self._lists_indices():
            # A random walk's indices are all of its state that matters.
            for step, noise in zip(range(spare, spare + steps), noises, strict=False):
                for entry, own in enumerate(values[:, step], 1):
                    state[entry] = np.add(state[entry], drift[entry], out=own)
                for entry, own in noise:
                    state[entry] += own
            return values
        advanced, read = _product(self.transition), _product(self.readout)
        for step, noise in zip(range(spare, spare + steps), noises, strict=False):
            state = advanced(state)
            for entry, own in noise:
                state[entry] = state[entry] + own
            for index, own in enumerate(read(state)):
                values[index, step] = own
        return values

    def _drift(self) -> Floats | None:
        """What a year adds to the state; None unless that is all that it does."""
        moves = self.transition - np.eye(len(self.state))[:, :, None]
        is_walk = not moves[:, 1:].any() and not moves[0].any() and (self.state[0] == 1).all()
        return moves[:, 0] if is_walk else None

    def _lists_indices(self) -> bool:
        """Whether the indices themselves follow the state's constant."""
        picks = np.eye(len(self.readout), len(self.state), 1)[:, :, None]
        return len(self.state) == len(self.readout) + 1 and bool((self.readout == picks).all())

    def _noises(self, shocks: Floats) -> Iterator[Iterable[tuple[int, Floats]]]:
        """Each step's, with the entries of the state that get them."""
        entries = np.flatnonzero(self.loading.any(axis=(1, 2))).tolist()
        loaded = _product(self.loading[entries])
        size = max(CACHED // (len(self.state) * shocks.shape[-1]), 1)
        for first in range(0, len(shocks), size):
            several = shocks[first : first + size].astype(float, copy=False)
            noises = loaded(list(several.swapaxes(0, 1)))
            for step in range(len(several)):
                yield zip(entries, [own[step] for own in noises], strict=True)


def onto(operation: np.ufunc, values: Floats, other: Floats) -> Floats:
    """In place, unless `values` stand for all scenarios and `other` has one for each."""
    fits = values.shape[-1] >= other.shape[-1]
    result: Floats = operation(values, other, out=values if fits else None)
    return result


def _plain(values: Floats) -> Any:
    """One that all scenarios share as a float, whose arithmetic is ten times as fast."""
    return values.item() if values.size == 1 else values


def _product(matrices: Floats) -> Callable[[list[Floats]], list[Floats]]:
    """Their product with vectors, by entry. One that is only passed on, as a lag is, is not copied.

    It is summed in one order, so that a scenario's rounding does not depend on how many there are.
    """
    is_one, columns = np.all(matrices == 1, -1), map(np.flatnonzero, np.abs(matrices).max(axis=-1))
    rows = [
        [(j, None if is_one[i, j] else _plain(matrices[i, j])) for j in own.tolist() or [0]]
        for i, own in enumerate(columns)
    ]

    def times(vectors: list[Floats]) -> list[Floats]:
        product = []
        for terms in rows:
            total = None
            for column, weights in terms:
                term = vectors[column] if weights is None else vectors[column] * weights
                total = term if total is None else total + term
            product.append(total)
        return cast(list[Floats], product)

    return times
