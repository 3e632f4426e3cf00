"""A backtest's chosen fits, kept so that a later one need not make them again.

A fit is known by a hash of its training cells and its settings. It is read from its record whether
or not it was just made, so no result depends on what was kept.
"""

import base64
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mortcore.errors import DataError
from mortcore.experience.experience import Experience
from mortcore.fitting.bsplines import DEGREE, SplineSurface
from mortcore.fitting.components import Component
from mortcore.fitting.engine import Engine
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.selection import best
from mortcore.keeping import Kept, hashed
from mortcore.methods.projection.forecast import ModelProjection
from mortcore.methods.registry import Method, Options
from mortcore.models.terms import Model

_Record = dict[str, Any]
_FIGURES = ("loglik", "deviance", "n_params", "n_obs")


class Refits:
    def __init__(self, kept: Kept) -> None:
        self._kept = kept
        # The models of one origin share an engine, and so the stages that they begin with.
        self._engine, self._hash = lru_cache(2)(Engine), lru_cache(2)(_hashed)

    def keeping(self, method: Method, settings: object) -> Method:
        """Of one that fits a model. `settings`, as JSON can hold them, must define its specs."""
        return replace(method, project=partial(self._project, [method.name, settings]))

    def _project(self, settings: object, data: Experience, options: Options) -> ModelProjection:
        specs, rule = options.specs, options.criterion
        about = settings, [own.spec for own in specs], rule.name, rule.q_alpha, self._hash(data)
        record = self._kept.record(about, partial(self._chosen, data, options))
        if "refusal" in record:
            raise DataError(record["refusal"])
        fit = _estimate(record, data, specs)
        return ModelProjection(fit.data, fit, options.assumed)

    def _chosen(self, data: Experience, options: Options) -> _Record:
        try:
            fits = self._engine(data).estimate_each(options.specs)
            fit = best(fits, options.criterion)
        except DataError as error:
            return {"refusal": str(error)}
        return {
            "spec": fits.index(fit),
            "first_year": int(fit.data.years[0]),
            "components": [_component_record(own, fit.model) for own in fit.components],
            "scalars": [[*key, value] for key, value in fit.scalars.items()],
            **{name: getattr(fit, name) for name in _FIGURES},
        }


def _hashed(data: Experience) -> str:
    return hashed([data.sexes, data.ages, data.years, *data.counts, data.weights])


def _component_record(own: Component | SplineSurface, model: Model) -> _Record:
    rows = [own.rows.start, own.rows.stop]
    if isinstance(own, SplineSurface):
        return {"rows": rows, "splines": _text(own.coefficients), "penalties": own.penalties}
    # A stage that another model shares has that model's term, with the same two parts.
    term = [(term.age, term.index) for term in model.terms].index((own.term.age, own.term.index))
    arrays = (values for values in (own.age, own.index, own.known) if values is not None)
    return {"rows": rows, "term": term, "arrays": list(map(_text, arrays))}


def _estimate(record: _Record, data: Experience, specs: Sequence[Model]) -> Estimate:
    model = specs[record["spec"]]
    if record["first_year"] != data.years[0]:
        data = data.select(years=(record["first_year"], int(data.years[-1])))

    def component(own: _Record) -> Component | SplineSurface:
        rows = slice(*own["rows"])
        if "term" in own:
            return Component(model.terms[own["term"]], rows, *map(_array, own["arrays"]))
        theta, shape = _array(own["splines"]), (len(data.ages), len(data.years))
        return SplineSurface(rows, theta, tuple(own["penalties"]), shape, theta.shape[1] - DEGREE)

    components = tuple(map(component, record["components"]))
    scalars = {(name, sex): value for name, sex, value in record["scalars"]}
    figures = {name: record[name] for name in _FIGURES}
    return Estimate(data, model, components, scalars, **figures, failure=None)


def _text(values: np.ndarray) -> tuple[str, int, str]:
    return values.dtype.str, len(values), base64.b64encode(values.tobytes()).decode()


def _array(text: tuple[str, int, str]) -> np.ndarray:
    kind, rows, encoded = text
    return np.frombuffer(base64.b64decode(encoded), kind).reshape(rows, -1).copy()
