"""Every way of turning data into a forecast, by name.

A module anywhere in this package adds one by calling `register`. The backtest, the settings, the
asset graph, the warehouse and the report then have it.
"""

import importlib
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, lru_cache
from typing import Any

from mortcore import methods as package
from mortcore.errors import DataError, whole_number
from mortcore.experience.experience import Experience
from mortcore.experience.shocks import NONE, Shocks
from mortcore.fitting.engine import Engine
from mortcore.fitting.selection import BIC, Criterion, best
from mortcore.keeping import NOTHING_KEPT, Kept
from mortcore.methods.projection.forecast import USUAL, Assumptions, ModelProjection
from mortcore.models.catalogue import CATALOGUE, Family, family
from mortcore.models.terms import Model
from mortcore.mortality.blend import blended
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.paths import MAX_HORIZON
from mortcore.mortality.projection import Projection


@dataclass(frozen=True)
class Options:
    shocks: Shocks = NONE
    #: For its scenarios.
    seed: int | None = None
    #: For a method that fits a model: those to choose from, how, and how to project the choice.
    specs: Sequence[Model] = ()
    criterion: Criterion = BIC
    assumed: Assumptions = USUAL
    #: Filled in with the data's, which is later than a method sees if it is a shock year.
    last_year: int = 0
    #: For a method that has `own_options`: an instance of them, or None for their defaults.
    own: Any = None
    #: For a method that `takes_peers`. It uses none of their years after its data's last.
    peers: Sequence[Experience] = ()
    #: Where it may keep slow work for another time.
    kept: Kept = NOTHING_KEPT


@dataclass(frozen=True)
class Method:
    name: str
    description: str
    #: It is given data whose shock years have been treated, unless it `models_shocks`.
    project: Callable[[Experience, Options], Projection]
    #: Of a method that fits a model, and so has specs, parameters and residuals to store.
    family: Family | None = None
    #: Whether its forecast, where there is one, goes before the best fit's.
    is_headline: bool = False
    #: A dataclass of the options that it alone has. One named `version` chooses the method itself.
    own_options: type | None = None
    #: Whether, with those options, it deals with shock years itself, learns from peers, and models
    #: the ages above those selected.
    models_shocks: Callable[[Options], bool] = lambda options: False
    takes_peers: Callable[[Options], bool] = lambda options: False
    takes_older_ages: Callable[[Options], bool] = lambda options: False
    #: Whether it is one model of the population and its peers, and so belongs to their group.
    is_joint: bool = False

    def own(self, given: Mapping[str, Any], also_known: Sequence[str] = ()) -> Any:
        """Its own options, checked; None if it has none."""
        kind = self.own_options
        known = [*(field.name for field in (fields(kind) if kind else ())), *also_known]
        if unknown := [name for name in given if name not in known]:
            choice = f": choose from {', '.join(known)}" if known else ""
            raise DataError(f"{self.name} has no option {unknown[0]}{choice}")
        return kind(**{k: v for k, v in given.items() if k not in also_known}) if kind else None

    def forecast(self, data: Experience, horizon: int, options: Options) -> Forecast:
        """To `horizon` years after the data's last."""
        options = replace(options, last_year=int(data.years[-1]))
        if self.models_shocks(options):
            own = self.project(data, options)
        else:
            own = blended(lambda end: self.project(end, options), _treated(data, options.shocks))
        gap = options.last_year - int(own.data.years[-1])
        return Forecast(own, gap + whole_number(horizon, "horizon", 1, MAX_HORIZON))


_REGISTERED: dict[str, Method] = {}
# The models of one backtest share an engine, and so the stages that they begin with.
_treated = lru_cache(2)(lambda data, shocks: shocks.treated(data))
_engine = lru_cache(2)(Engine)


def register(method: Method) -> Method:
    if method.name in (*_REGISTERED, *CATALOGUE):
        raise ValueError(f"there is a method {method.name} already")
    methods.cache_clear()
    return _REGISTERED.setdefault(method.name, method)


def fitting(name: str, models: Family) -> Method:
    return Method(name, models.description, _best_spec, models)


def _best_spec(data: Experience, options: Options) -> Projection:
    fit = best(_engine(data).estimate_each(options.specs), options.criterion)
    return ModelProjection(fit.data, fit, options.assumed)


@cache
def methods() -> dict[str, Method]:
    """The headline's first, and the catalogue's models last."""
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
    own = sorted(_REGISTERED.values(), key=lambda method: (not method.is_headline, method.name))
    return {m.name: m for m in (*own, *(fitting(*entry) for entry in CATALOGUE.items()))}


def standalone() -> dict[str, Method]:
    """Those that go from one population's data to a forecast in one step, with no fit to store."""
    return {name: own for name, own in methods().items() if not (own.family or own.is_joint)}


def method_of(model: str | Model) -> Method:
    if isinstance(model, Model):
        return fitting(model.name, family(model))
    if not isinstance(model, str) or model not in methods():
        raise DataError(f"there is no model {model!r}: choose from {', '.join(methods())}")
    return methods()[model]
