"""A fit's parameters as a table, and back."""

import numpy as np
import pandas as pd

from mortcore.arrays import Floats, Ints
from mortcore.data.experience import Experience
from mortcore.fitting.components import Component, index_labels
from mortcore.fitting.engine import stage_rows
from mortcore.fitting.estimate import Estimate
from mortcore.models.terms import AgeFunction, Index, Model

#: Stands for the sex where a figure belongs to both.
BOTH = "both"


def owners(part: AgeFunction | Index, sexes: tuple[str, ...]) -> tuple[str, ...]:
    """The sex to which each row of an age function or index belongs."""
    return (BOTH,) if part.shared else sexes


def parameter_frame(estimate: Estimate) -> pd.DataFrame:
    """Columns parameter, sex, axis (age, year or cohort), position (on that axis) and value."""
    data = estimate.data
    frames = []
    for component in estimate.components:
        term = component.term
        parts: list[tuple[AgeFunction | Index, str, Ints, Floats]] = []
        if term.age.formula is None:
            parts.append((term.age, "age", data.ages, component.age))
        if term.index and component.index is not None:
            labels = index_labels(term.index.axis, data.ages, data.years)
            parts.append((term.index, term.index.axis, labels, component.index))
        for part, axis, labels, values in parts:
            for sex, row in zip(owners(part, data.sexes[component.rows]), values, strict=True):
                columns = {"parameter": part.name, "sex": sex, "axis": axis}
                frames.append(pd.DataFrame({**columns, "position": labels, "value": row}))
    return pd.concat(frames, ignore_index=True)


def restore_components(
    model: Model, data: Experience, frame: pd.DataFrame
) -> tuple[Component, ...]:
    """The components from which `parameter_frame` made `frame`."""
    groups = frame.sort_values("position").groupby(["parameter", "sex"])["value"]

    def values(part: AgeFunction | Index, rows: slice) -> Floats:
        sexes = owners(part, data.sexes[rows])
        return np.stack([groups.get_group((part.name, sex)).to_numpy() for sex in sexes])

    return tuple(
        Component(
            term,
            rows,
            term.age.formula(data.ages)[None] if term.age.formula else values(term.age, rows),
            values(term.index, rows) if term.index else None,
        )
        for stage in model.stages
        for rows in stage_rows(stage, data.sexes)
        for term in stage.terms
    )
