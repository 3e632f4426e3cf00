"""From replicates of a fit to paths: estimating their processes, and finding their jump-offs."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mortcore.arrays import Floats, Ints, Surface
from mortcore.errors import DataError
from mortcore.experience.experience import Experience
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.likelihoods import cells_of
from mortcore.fitting.replicates import Replicates, term_components
from mortcore.methods.projection.choices import Choices
from mortcore.methods.projection.index_dynamics import IndexDynamics
from mortcore.methods.projection.index_paths import Effect, IndexPaths
from mortcore.methods.projection.indices import Series, grouped
from mortcore.models.terms import Model
from mortcore.timeseries.dynamics import Dynamics
from mortcore.timeseries.processes import Process

_ARRAYS = ("state", "transition", "loading", "readout", "chance")


def moves_q(model: Model) -> bool:
    """As in StMoMo, a model of q moves the observed q in proportion, and not the rate."""
    return model.law == "binomial" and model.link == "logit"


def observed_rates(data: Experience, model: Model) -> Surface:
    """Those of clipped cohorts too; zero in other cells without weight."""
    return cells_of(data, replace(model, clip=0)).observed


def assembled(
    fit: Estimate,
    values: Replicates,
    choices: Choices,
    observed: Floats | None,
    horizon: int,
    estimated: Sequence[Dynamics] = (),
) -> tuple[IndexPaths, dict[int, str]]:
    """A scenario for each replicate, and why any of them cannot be projected.

    `observed` holds the jump-off rates by (replicate, sex, age); None starts from the fitted ones.
    `estimated` holds each group's process, where that is known already.
    """
    parts, count = term_components(fit), len(values.ages[0])
    n_sexes, n_ages, n_years = fit.rates.shape
    level, effects = np.zeros((n_sexes, n_ages, count)), []
    all_dynamics: list[IndexDynamics] = []
    failures: dict[int, str] = {}
    for component, age in zip(parts, values.ages, strict=True):
        if component.index is None:
            level[component.rows] += age.transpose(1, 2, 0)
    groups = grouped(fit, choices)
    known = dict(enumerate(estimated)) or _at_once(groups, values)
    for number, (process, members) in enumerate(groups):
        series = np.stack([values.indices[s.component][:, s.row, s.part] for s in members], axis=1)
        if number in known:
            arrays = _by_scenario(known[number], count)
        elif process.is_walk:
            gaps = np.isnan([s.values for s in members])
            arrays = _by_scenario(process.of(np.where(gaps, np.nan, series)), count)
        else:
            each: list[Dynamics | None] = []
            for replicate, own in enumerate(series):
                try:
                    each.append(process.of(own))
                except DataError as error:
                    each.append(None)
                    failures.setdefault(replicate, str(error))
            arrays = _stacked(each, len(members))
        for position, s in enumerate(members):
            component, index = parts[s.component], values.indices[s.component]
            by_cohort = index.shape[2] > n_years
            sexes = range(component.rows.start, component.rows.stop)
            for row in sexes if index.shape[1] == 1 else [sexes[s.row]]:
                ages = values.ages[s.component]
                age = ages[:, min(row - sexes.start, ages.shape[1] - 1)].T
                history = index[:, s.row, n_years - 1 : s.part.stop].T
                if s.part.stop < n_years - 1:
                    raise DataError(f"{fit.spec} has no recent values of {s.parameter} to go on")
                shared = component.term.age.formula is not None
                effects.append(
                    Effect(
                        row,
                        by_cohort,
                        age[:, :1] if shared else age,
                        history,
                        len(all_dynamics),
                        position,
                    )
                )
        all_dynamics.append(IndexDynamics(**arrays, lead=index.shape[2] - s.part.stop))
    paths = IndexPaths(
        name=fit.model.name,
        link=fit.model.link,
        moves_q=moves_q(fit.model),
        level=level,
        jump=np.ones((n_sexes, n_ages, 1)),
        effects=tuple(effects),
        dynamics=tuple(all_dynamics),
        numbers=np.arange(count),
        seed=(),
        horizon=1,
    )
    if observed is not None:
        paths = replace(paths, jump=_jump(paths, observed.transpose(1, 2, 0)))
    return replace(paths, horizon=horizon), failures


def _at_once(groups: list[tuple[Process, list[Series]]], values: Replicates) -> dict[int, Dynamics]:
    """By their groups' positions, those that one call can estimate for all the replicates."""
    alike: dict[tuple[Process, int], dict[int, Floats]] = {}
    for number, (process, (own, *_)) in enumerate(groups):
        series = values.indices[own.component][:, own.row, own.part]
        alike.setdefault((process, series.shape[1]), {})[number] = series
    return {
        number: dynamics
        for (process, _), members in alike.items()
        if process.each
        for number, dynamics in zip(
            members, process.each(np.stack([*members.values()])), strict=True
        )
    }


def _jump(paths: IndexPaths, observed: Floats) -> Floats:
    ages = np.arange(observed.shape[1])
    fitted = np.array([paths.rates(row, ages, 0 * ages, True) for row in range(len(observed))])
    ratio = np.expm1(-observed) / np.expm1(-fitted) if paths.moves_q else observed / fitted
    return np.where((observed > 0) & np.isfinite(observed), ratio, 1.0)


def _by_scenario(dynamics: Dynamics, count: int) -> dict[str, Floats]:
    """From dynamics whose arrays may have replicates as their first axis."""
    arrays = {}
    for name in _ARRAYS:
        values = getattr(dynamics, name)
        own_axes = 1 if name in ("state", "chance") else 2
        whole = np.broadcast_to(values, (count, *values.shape[-own_axes:]))
        arrays[name] = whole.transpose(*range(1, own_axes + 1), 0)
    return arrays


def _stacked(each: list[Dynamics | None], n_indices: int) -> dict[str, Floats]:
    """A replicate that failed stays at zero."""
    blank = Dynamics("", np.ones(1), np.eye(1), np.zeros((1, 1)), np.zeros((n_indices, 1)), None)
    singles = [_by_scenario(dynamics or blank, 1) for dynamics in each]
    return {name: _padded([single[name] for single in singles]) for name in _ARRAYS}


def _padded(arrays: Sequence[Floats]) -> Floats:
    """Joined along the scenarios. Lower orders of a process are filled out with zeros."""
    shape = map(max, zip(*(values.shape[:-1] for values in arrays), strict=True))
    joined, start = np.zeros((*shape, sum(values.shape[-1] for values in arrays))), 0
    for values in arrays:
        place = (*map(slice, values.shape[:-1]), slice(start, start + values.shape[-1]))
        joined[place], start = values, start + values.shape[-1]
    return joined


def joined(parts: Sequence[tuple[IndexPaths, Ints]]) -> IndexPaths:
    """The scenarios at the given positions of each part, which are all of one model."""

    def merged(items: Sequence[Any]) -> Any:
        first = items[0]
        if isinstance(first, np.ndarray):
            alike = all(item.shape[-1] == 1 and np.array_equal(item, first) for item in items)
            if alike:
                return first
            chosen = (
                item[..., positions * (item.shape[-1] > 1)]
                for item, (_, positions) in zip(items, parts, strict=True)
            )
            return _padded(list(chosen))
        if isinstance(first, tuple):
            return tuple(merged(group) for group in zip(*items, strict=True))
        if isinstance(first, IndexPaths | Effect | IndexDynamics):
            names = (field.name for field in fields(first))
            return replace(first, **{n: merged([getattr(i, n) for i in items]) for n in names})
        return first

    numbers = np.concatenate([paths.numbers[positions] for paths, positions in parts])
    paths: IndexPaths = merged([paths for paths, _ in parts])
    return replace(paths, numbers=numbers)
