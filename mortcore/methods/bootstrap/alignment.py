"""Making replicates' parameters comparable with the fit's.

A term is unchanged if its age function is scaled against its index, even by a negative number, and
like terms can change places. Left so, an interval would measure those accidents.
"""

from dataclasses import replace

import numpy as np

from mortcore.arrays import Floats
from mortcore.fitting.components import Component
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.parameters import parameter_frame
from mortcore.fitting.replicates import Replicates, term_components
from mortcore.fitting.solvers.layout import Point
from mortcore.mortality.parameter_draws import ParameterDraws

#: A sum that varies by more than this share of itself can come near zero, and so is no scale.
_STEADY = 0.2


def parameter_draws(name: str, fit: Estimate, chunks: list[Replicates]) -> ParameterDraws:
    ages, indices = (
        [np.concatenate(parts) for parts in zip(*arrays, strict=True)]
        for arrays in ([own.ages for own in chunks], [own.indices for own in chunks])
    )
    values, parts, columns = Replicates(ages, indices), term_components(fit), []
    align(parts, values)
    for part, age, index in zip(parts, ages, indices, strict=True):
        columns += [age] * (part.term.age.formula is None) + [index] * (part.index is not None)
    table = parameter_frame(replace(fit, scalars={}))
    if not fit.converged:
        table["value"] = np.nan
    draws = np.concatenate([own.reshape(len(own), -1) for own in columns], axis=1)
    return ParameterDraws.of(name, fit.model.link, table, draws, None)


def align(parts: list[Component], values: Replicates) -> None:
    """In place. No replicate's fitted rates change."""
    alike: dict[object, list[int]] = {}
    for j, part in enumerate(parts):
        term = part.term
        if term.index and part.index is not None and term.age.formula is None:
            shapes = part.age.shape, part.index.shape, term.index.axis, term.index.zero_moments
            alike.setdefault((part.rows.start, part.rows.stop, shapes, not term.stage), []).append(
                j
            )
    for group in alike.values():
        if len(group) > 1:
            _reorder(parts, values, group)
        for j in group:
            scale = _scales(parts[j], values.ages[j])
            values.ages[j] /= scale
            values.indices[j] *= scale


def constrained(fit: Estimate, values: Replicates) -> Replicates:
    """A copy of one stage's normal draws, with its terms made orthogonal as the fit's are."""
    parts, values = term_components(fit), values.take(np.arange(len(values.ages[0])))
    for row, weight in enumerate(fit.cells.weight):
        blank = Point.blank(fit.model.terms, fit.data.ages, weight > 0)
        own = [j for j, c in enumerate(parts) if c.rows.start == row and c.index is not None]
        for i in range(len(values.ages[0])):
            factors = (
                replace(f, age=values.ages[j][i, 0], index=values.indices[j][i, 0])
                for f, j in zip(blank.factors, own, strict=True)
            )
            tidy = replace(blank, factors=tuple(factors)).tidied()
            for f, j in zip(tidy.factors, own, strict=True):
                values.ages[j][i, 0], values.indices[j][i, 0] = f.age, f.index
    return values


def _reorder(parts: list[Component], values: Replicates, group: list[int]) -> None:
    """Each of the fit's terms gets the one that is most like it."""
    likeness = np.ones(())
    for field, drawn in (("age", values.ages), ("index", values.indices)):
        fitted = _unit(np.stack([getattr(parts[j], field).ravel() for j in group]))
        own = _unit(np.stack([drawn[j].reshape(len(drawn[j]), -1) for j in group], axis=1))
        likeness = likeness * (fitted @ own.mT)
    orders = np.abs(likeness).argmax(axis=2)
    # Only where two of them want the same one is there a choice to make.
    for contested in np.flatnonzero((np.sort(orders) != np.arange(len(group))).any(axis=1)):
        from scipy.optimize import linear_sum_assignment

        orders[contested] = linear_sum_assignment(np.abs(likeness[contested]), maximize=True)[1]
    for drawn in (values.ages, values.indices):
        stacked = np.stack([drawn[j] for j in group])
        for j, order in zip(group, orders.T, strict=True):
            drawn[j] = stacked[order, np.arange(len(order))]


def _scales(part: Component, ages: Floats) -> Floats:
    """Those that give the fit's sum or, if that is unsteady, its length and direction."""
    assert part.index is not None
    # Sexes that share the age function or the index share the scale.
    rows = min(len(part.age), len(part.index))
    fitted, drawn = part.age.reshape(rows, -1), ages.reshape(len(ages), rows, -1)
    lengths = np.linalg.norm(drawn, axis=-1) / np.linalg.norm(fitted, axis=-1)
    lengths = np.copysign(lengths, np.vecdot(drawn, fitted))
    with np.errstate(all="ignore"):
        sums = drawn.sum(axis=-1) / fitted.sum(axis=-1)
        ratios = sums / lengths
        steady = (np.sqrt(((ratios - 1) ** 2).mean(axis=0)) < _STEADY) & (ratios > 0).all(axis=0)
    scales: Floats = np.where(steady, sums, lengths)
    return scales[..., None]


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + 1e-300)
    return units
