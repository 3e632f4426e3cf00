"""One sweep of the alternating estimator: a step on the level, the index and the age function.

Arrays end in the axes (sex, age, year), or some of them. Replicates may come before those, and each
one's arithmetic is then its own.
"""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import as_strided

from mortcore.arrays import Floats, Ints, Mask, Surface
from mortcore.fitting.components import ESCAPE
from mortcore.fitting.likelihoods import Cells, Counts
from mortcore.models.age_shapes import evaluate
from mortcore.models.terms import Term

_TINY = 1e-30
_FACTORIALS = np.cumprod([1, *range(1, 9)])


class Problem:
    """One stage's data and parameters. The parameters are views of the one vector `state`."""

    #: Which values of the index have data. The others have no parameter.
    known: Mask
    #: A term that moves a predictor this far has escaped.
    limit = ESCAPE

    def __init__(self, term: Term, data: Counts | Cells, start: tuple[Floats, ...]) -> None:
        """`start` holds the level, which may have no ages, the age function and the index."""
        self.free, self._has_level = term.age.formula is None, start[0].size > 0
        self._by_cohort = term.index is not None and term.index.axis == "cohort"
        self._shapes, batch = [part.shape[-2:] for part in start], data.deaths.shape[:-3]
        parts = [np.broadcast_to(part, (*batch, *part.shape[-2:])) for part in start]
        self._hold(data, np.concatenate([part.reshape(*batch, -1) for part in parts], axis=-1))

    @classmethod
    def begun(
        cls, term: Term, ages: Ints, data: Counts | Cells, weight: Surface, level: Floats | None
    ) -> "Problem":
        """From a flat age function, an index of zero, and that level if the stage has one."""
        assert term.index is not None
        n_sexes, n_ages, n_years = weight.shape
        if term.age.formula is None:
            age = np.full((1 if term.age.shared else n_sexes, n_ages), n_ages**-0.5)
        else:
            age = evaluate(term.age.formula, ages, term.age.name)[None]
        seen = (weight > 0) & (age != 0)[:, :, None]
        if term.index.axis == "cohort":
            by_cohort = np.zeros((n_sexes, n_ages, n_years + n_ages - 1), bool)
            _in_cells(by_cohort)[:] = seen
            seen = by_cohort
        known = seen.any(axis=(0, 1))[None] if term.index.shared else seen.any(axis=1)
        level = np.zeros((n_sexes, 0)) if level is None else level
        problem = cls(term, data, (level, age, np.zeros(known.shape)))
        problem._know(known)
        return problem

    @staticmethod
    def together(problems: Sequence["Problem"]) -> "Problem":
        """As replicates. They differ only in their counts."""
        whole, each = copy(problems[0]), [own._data for own in problems]
        counts = zip(*(own for own in each if isinstance(own, Counts)), strict=True)
        whole._hold(Counts(*map(np.stack, counts)), np.stack([own.state for own in problems]))
        return whole

    def rough(self) -> "Problem":
        """A copy, in single precision where that is worth its speed."""
        data = self._data
        if isinstance(data, Counts):
            data = Counts(data.deaths.astype("f"), data.due.astype("f"))
        return self._as(Problem, data)

    def expanded(self) -> "Problem | None":
        """A copy that is rough, and quicker still, while its term is small; if there can be one."""
        if self._has_level or not isinstance(self._data, Counts):
            return None
        deaths, due = self._data
        parts = np.zeros((2, *self._by_position.shape), "f")
        surplus, expected = _in_cells(parts) if self._by_cohort else parts
        surplus[:], expected[:] = deaths - due, due
        return self._as(_Expanded, Counts(*parts))

    def only(self, replicates: Mask) -> Self:
        """A copy of those."""
        assert isinstance(self._data, Counts)
        other, (deaths, due) = copy(self), self._data
        own = Counts(deaths[replicates], due[replicates] if due.ndim == deaths.ndim else due)
        other._hold(own, self.state[replicates])
        return other

    @property
    def n_params(self) -> int:
        count = self.level.size + max(int(self.known.sum()) - len(self.index), 0)
        return count + (self.age.size - min(len(self.age), len(self.index))) * self.free

    def escaped(self) -> Mask:
        if np.vdot(self.age, self.age) * np.vdot(self.index, self.index) < self.limit**2:
            return np.zeros(self.state.shape[:-1], bool)
        escaped: Mask = ~(_largest(self.age) * _largest(self.index) < self.limit)[..., 0, 0]
        return escaped

    def sum_to_one(self) -> None:
        if self.free:
            total = self.age.sum(axis=-1)
            self._rescale(np.where(np.abs(total) > 1e-8, total, 1.0))

    def term(self, out: Floats | None = None) -> Floats:
        """What the index adds to the predictor."""
        if self._by_cohort:
            by_cohort: Floats = self.age[..., None] * self._index_in_cells
            return by_cohort
        # BLAS is quicker at this than broadcasting, given a second column.
        self._columns[..., 0], self._rows[..., 0, :] = self.age, self.index
        term: Floats = np.matmul(self._columns, self._rows, out=out)
        return term

    def sweep(self) -> None:
        age, index = self.age, self.index
        index += _newton(*self._index_slopes(), age)
        mean = np.vecdot(index, self._share)[..., None]
        index -= mean * self._ones
        if self._has_level:
            self.level += age * mean

        if self.free:
            age += _newton(*self._age_slopes(), index)
            # A unit norm stays well conditioned when the age function changes sign; a sum doesn't.
            self._rescale(np.sqrt(np.vecdot(age, age)))

    def _as(self, kind: type["Problem"], data: Counts | Cells) -> "Problem":
        other = object.__new__(kind)
        vars(other).update(vars(self))
        other._hold(data, self.state.astype(data.deaths.dtype))
        other._know(self.known)
        return other

    def _hold(self, data: Counts | Cells, state: Floats) -> None:
        self._data, self.state, batch, first = data, state, state.shape[:-1], 0
        views = []
        for rows, length in self._shapes:
            views.append(state[..., first : first + rows * length].reshape(*batch, rows, length))
            first += rows * length
        self.level, self.age, self.index = views
        self._make_room()

    def _make_room(self) -> None:
        # One array of cells is written over. By (age, position in the index), BLAS can sum it
        # either way.
        data, shape, kind = self._data, self._data.deaths.shape, self.state.dtype
        self._cells: Floats = np.empty(shape, kind)
        self._by_position = self._cells
        if self._by_cohort:
            # Arithmetic on a slanted view is slow, so the cells are only copied to it.
            self._by_position = np.zeros((*shape[:-1], self.index.shape[-1]), kind)
            whole = np.broadcast_to(
                self.index[..., None, :], (*self.index.shape[:-1], *self._by_position.shape[-2:])
            )
            self._slanted, self._index_in_cells = _in_cells(self._by_position), _in_cells(whole)
        else:
            self._columns = np.zeros((*self.age.shape, 2), kind)
            self._rows = np.zeros((*self.index.shape[:-1], 2, shape[-1]), kind)
        if self._has_level and isinstance(data, Counts):
            self._died = np.matvec(data.deaths, np.ones(shape[-1], kind))

    def _know(self, known: Mask) -> None:
        self.known, self._ones = known, known.astype(self.state.dtype)
        self._share = self._ones / np.maximum(self._ones.sum(axis=1, keepdims=True), 1)

    def _index_slopes(self) -> tuple[Floats, Floats]:
        """Its score and information, after a step on the level if there is one."""
        effect = self._effect()
        if self._has_level:
            self._step_level(effect)
        return self._slopes(effect, self.index, self.age, self._by_position)

    def _age_slopes(self) -> tuple[Floats, Floats]:
        return self._slopes(self._effect(), self.age, self.index, self._by_position.mT)

    def _effect(self) -> Floats:
        """The term; for counts, the deaths that are fitted without the level."""
        if not isinstance(self._data, Counts):
            return self.term()
        is_whole = max(self.age.shape[-2], self.index.shape[-2]) == self._cells.shape[-3]
        term = self.term(self._cells if is_whole else None)
        fitted: Floats = np.multiply(np.exp(term, out=term), self._data.due, out=self._cells)
        return fitted

    def _step_level(self, effect: Floats) -> None:
        if isinstance(self._data, Counts):
            ones = np.ones(effect.shape[-1], effect.dtype)
            information = np.matvec(effect, ones) * np.exp(self.level)
            score = self._died - information
        else:
            slopes = self._data.slopes(effect + self.level[..., None])
            score, information = (cells.sum(axis=-1) for cells in slopes)
        # Exact for Poisson deaths. The floor slows an age with no deaths, which is flagged.
        self.level += np.log1p(np.maximum(score / (information + _TINY), -0.9))

    def _slopes(
        self, effect: Floats, own: Floats, partner: Floats, crossed: Floats
    ) -> tuple[Floats, Floats]:
        """The score and information of `own`. `crossed` views the cells by (partner, own)."""
        data, cells = self._data, self._cells
        if isinstance(data, Counts):
            if self._has_level:
                cells *= np.exp(self.level)[..., None]
            information = self._summed(partner * partner, crossed)
            np.subtract(data.deaths, cells, out=cells)
        else:
            predictor = effect + self.level[..., None] if self._has_level else effect
            scores, cells[:] = data.slopes(predictor)
            information = self._summed(partner * partner, crossed)
            cells[:] = scores
        return _pooled(own, self._summed(partner, crossed), information)

    def _summed(self, weights: Floats, crossed: Floats) -> Floats:
        if self._by_cohort:
            self._slanted[...] = self._cells
        sums: Floats = np.vecmat(weights, crossed)
        return sums

    def _rescale(self, size: Floats) -> None:
        # Age functions that share an index share its scale.
        is_shared = size.shape[-1] > self.index.shape[-2]
        scale = (size.sum(axis=-1, keepdims=True) / size.shape[-1] if is_shared else size)[
            ..., None
        ]
        self.age /= scale
        self.index *= scale


class _Expanded(Problem):
    """With exp(b k) as its power series, a sum over cells is a product of matrices.

    Its counts are by (age, position in the index), and their deaths are less those due.
    """

    limit = 1.25
    #: The weights of (b k)^0 to (b k)^7 in (exp(b k) - 1) / (b k), and in exp(b k).
    _WEIGHTS = (1 / np.array([_FACTORIALS[1:], _FACTORIALS[:-1]])).astype("f")

    def _make_room(self) -> None:
        self._tables = [np.ones((10, *own.shape), "f") for own in (self.age, self.index)]

    def _index_slopes(self) -> tuple[Floats, Floats]:
        assert isinstance(self._data, Counts)
        by_age, by_index = map(_powers, (self.age, self.index), self._tables)
        return self._sums(self.index, by_index, by_age, *self._data)

    def _age_slopes(self) -> tuple[Floats, Floats]:
        assert isinstance(self._data, Counts)
        by_age, by_index = self._tables[0], _powers(self.index, self._tables[1])
        return self._sums(self.age, by_age, by_index, self._data.deaths.mT, self._data.due.mT)

    def _sums(
        self, own: Floats, powers: Floats, partner: Floats, surplus: Floats, due: Floats
    ) -> tuple[Floats, Floats]:
        order = (*range(1, own.ndim), 0, own.ndim)
        terms = partner[2:].transpose(order) @ due
        terms *= powers[:-2].transpose(order)
        sums = self._WEIGHTS @ terms
        return _pooled(own, np.vecmat(partner[1], surplus) - own * sums[..., 0, :], sums[..., 1, :])


def _powers(values: Floats, table: Floats) -> Floats:
    """From 0 to 9, by doubling."""
    table[1] = values
    np.multiply(values, values, out=table[2])
    np.multiply(table[1:3], table[2], out=table[3:5])
    np.multiply(table[1:5], table[4], out=table[5:9])
    np.multiply(table[8], values, out=table[9])
    return table


def _pooled(own: Floats, score: Floats, information: Floats) -> tuple[Floats, Floats]:
    """Summed over the sexes, if they share those parameters."""
    if score.shape == own.shape:
        return score, information
    return np.add.reduce(score, -2, keepdims=True), np.add.reduce(information, -2, keepdims=True)


def _in_cells(by_cohort: np.ndarray) -> np.ndarray:
    """A view by (age, year) of an array by (age, cohort)."""
    *batch, n_ages, n_cohorts = by_cohort.shape
    *outer, down, across = by_cohort.strides
    shape = (*batch, n_ages, n_cohorts - n_ages + 1)
    return as_strided(by_cohort[..., n_ages - 1 :], shape, (*outer, down - across, across))


def _largest(values: Floats) -> Floats:
    largest: Floats = np.abs(values).max(axis=(-2, -1), keepdims=True)
    return largest


def _newton(score: Floats, information: Floats, partner: Floats) -> Floats:
    """Newton steps, cut short where they would move a log rate by more than one."""
    step: Floats = score / (information + _TINY)
    # Norms bound the largest move from above, and cost far less to find.
    if not np.vdot(step, step) * np.vdot(partner, partner) <= 1:
        limit = 1 / _largest(partner)
        np.minimum(np.maximum(step, -limit, out=step), limit, out=step)
    return step
