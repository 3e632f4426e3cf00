"""Giving each of a fit's indices a process, and carrying the fit's terms into later years."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortcore.arrays import Floats
from mortcore.errors import DataError
from mortcore.fitting.bsplines import SplineSurface
from mortcore.fitting.components import Component, Components
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.parameters import owners
from mortcore.methods.projection.choices import Choices
from mortcore.mortality.paths import MAX_HORIZON
from mortcore.timeseries.dynamics import Dynamics
from mortcore.timeseries.processes import Process, process

_FEWEST_VALUES = 3


class Series(NamedTuple):
    """The estimated part of one row of a component's index."""

    parameter: str
    sex: str
    component: int
    row: int
    #: Cohorts after this part had no weight, and are forecast like unborn ones.
    part: slice
    values: Floats


@dataclass(frozen=True)
class Group:
    """Indices that move together, and how."""

    series: tuple[Series, ...]
    dynamics: Dynamics


def grouped(estimate: Estimate, choices: Choices) -> list[tuple[Process, list[Series]]]:
    """The indices that move together, with their process."""
    members: dict[tuple[object, ...], list[Series]] = {}
    for position, component in enumerate(estimate.components):
        if not isinstance(component, Component) or (index := component.term.index) is None:
            continue
        assert component.index is not None
        assert component.known is not None
        name = choices.of(index)
        for row, sex in enumerate(owners(index, estimate.data.sexes[component.rows])):
            known = np.flatnonzero(component.known[row])
            if len(known) < _FEWEST_VALUES:
                raise DataError(
                    f"{estimate.spec} has too few values of {index.name} to forecast it"
                )
            part = slice(int(known[0]), int(known[-1]) + 1)
            values = component.index[row, part]
            if process(name).is_walk:
                values = np.where(component.known[row, part], values, np.nan)
            series = Series(index.name, sex, position, row, part, values)
            company = (
                (index.axis, part.start, part.stop) if process(name).joint else (position, row)
            )
            members.setdefault((name, *company), []).append(series)
    return [(process(str(label)), together) for (label, *_), together in members.items()]


def estimate_groups(estimate: Estimate, choices: Choices) -> tuple[Group, ...]:
    groups = []
    for chosen, together in grouped(estimate, choices):
        try:
            groups.append(Group(tuple(together), chosen.of(np.array([s.values for s in together]))))
        except DataError as error:
            names = ", ".join(dict.fromkeys(series.parameter for series in together))
            raise DataError(f"{estimate.spec}, {names}: {error}") from error
    return tuple(groups)


def extended(components: Components, groups: tuple[Group, ...], horizon: int) -> Components:
    """The components `horizon` years longer, with every shock at zero."""
    longer = {
        position: np.hstack([component.index, np.zeros((len(component.index), horizon))])
        for position, component in enumerate(components)
        if isinstance(component, Component) and component.index is not None
    }
    for group in groups:
        first = group.series[0]
        paths = group.dynamics.project(longer[first.component].shape[1] - first.part.stop)
        for series, path in zip(group.series, paths, strict=True):
            longer[series.component][series.row, series.part.stop :] = path
    return tuple(
        component.extended(horizon, MAX_HORIZON)
        if isinstance(component, SplineSurface)
        else replace(component, index=longer.get(position))
        for position, component in enumerate(components)
    )


def process_frame(groups: tuple[Group, ...]) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for group in groups:
        dynamics = group.dynamics
        for j, series in enumerate(group.series):
            own = dynamics.equations[j] if dynamics.equations else None
            equation = (
                (own.intercept, list(own.coefficients), list(own.moving_average))
                if own
                else (np.nan, None, None)
            )
            labels = (series.component, series.parameter, series.sex, dynamics.label)
            rows.append((*labels, *equation, dynamics.covariance[j, j]))
    columns = ["parameter", "sex", "process", "intercept", "coefficients", "moving_average"]
    rows.sort(key=lambda row: row[0])
    return pd.DataFrame([row[1:] for row in rows], columns=[*columns, "variance"])
