"""Stepping a group of indices through the years, in every scenario at once.

Arrays have the scenario as their last axis, of length one where all scenarios are alike.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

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
        state, values = self.state, np.empty((len(self.readout), spare + steps, width))
        drift, is_listed = self._drift(), self._lists_indices()
        noise = None if shocks is None else self._noise(shocks)
        if drift is not None and is_listed:
            # A random walk's indices are all of its state that matters.
            own = slice(1, len(values) + 1)
            last, drift = state[own], drift[own]
            for step in range(spare, spare + steps):
                last = np.add(last, drift, out=values[:, step])
                if noise is not None:
                    last += next(noise)[own]
            return values
        advanced, read = _product(self.transition), _product(self.readout)
        for step in range(spare, spare + steps):
            state = advanced(state) if drift is None else state + drift
            if noise is not None:
                state = onto(np.add, state, next(noise))
            values[:, step] = state[1 : len(values) + 1] if is_listed else read(state)
        return values

    def _drift(self) -> Floats | None:
        """What a year adds to the state; None unless that is all that it does."""
        moves = self.transition - np.eye(len(self.state))[:, :, None]
        is_walk = not moves[:, 1:].any() and not moves[0].any() and (self.state[0] == 1).all()
        return moves[:, 0] if is_walk else None

    def _lists_indices(self) -> bool:
        """Whether the indices themselves follow the state's constant."""
        picks = np.eye(len(self.readout), len(self.state), 1)[:, :, None]
        return len(self.state) > len(self.readout) and bool((self.readout == picks).all())

    def _noise(self, shocks: Floats) -> Iterator[Floats]:
        """Each step's, worked out for several at once."""
        size = max(CACHED // (len(self.state) * shocks.shape[-1]), 1)
        loaded = _product(self.loading)
        for first in range(0, len(shocks), size):
            yield from loaded(shocks[first : first + size].astype(float, copy=False))


def onto(operation: np.ufunc, values: Floats, other: Floats) -> Floats:
    """In place, unless `values` stand for all scenarios and `other` has one for each."""
    fits = values.shape[-1] >= other.shape[-1]
    result: Floats = operation(values, other, out=values if fits else None)
    return result


def _product(matrices: Floats) -> Callable[[Floats], Floats]:
    """Their product with vectors by (..., entry, scenario), passing over the zeros in each row.

    It is summed in one order, so that a scenario's rounding does not depend on how many there are.
    """
    is_used, rows = matrices.any(axis=-1), np.arange(len(matrices))
    columns = np.argsort(~is_used, axis=1, kind="stable").T[: max(is_used.sum(axis=1).max(), 1)]
    (first, weights), *others = [(own, matrices[rows, own]) for own in columns]

    def times(vectors: Floats) -> Floats:
        product = onto(np.multiply, vectors.take(first, axis=-2), weights)
        for own, its in others:
            product += onto(np.multiply, vectors.take(own, axis=-2), its)
        return product

    return times
