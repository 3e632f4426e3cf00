"""A portfolio's relation to its reference: the choice of form, and what it shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, overload

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

from mortcore.arrays import Surface, span
from mortcore.errors import DataError, brief, one_of
from mortcore.experience.cautions import split_ages
from mortcore.experience.experience import Experience
from mortcore.methods.portfolio.cells import Matched, matched
from mortcore.methods.portfolio.dispersion import Dispersion, dispersion_of
from mortcore.methods.portfolio.estimation import Fitted, fit_form
from mortcore.methods.portfolio.factor import Factor, factor_of
from mortcore.methods.portfolio.forecast import PortfolioProjection
from mortcore.methods.portfolio.forms import NAMES, Shift
from mortcore.methods.portfolio.paths import Link, PortfolioPaths
from mortcore.mortality.distribution import Distribution
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.paths import Paths
from mortcore.mortality.scenarios import Scenarios
from mortcore.plots.notebook import Outline, Shown
from mortcore.timeseries.draws import entropy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Stands where a model's name would.
NAME = "relational"
_TAILS = (0.025, 0.975)
_FEW_YEARS, _FEW_DEATHS, _AGE_BAND = 5, 200, 5


@dataclass(frozen=True, eq=False, repr=False)
class Relation(Shown):
    """A portfolio's mortality as a function of a reference population's. `mc.relate` makes one.

    Attributes:
        form: The one chosen, which is "shift", "constant", "brass" or "smooth".
        table: The DataFrame that `to_frame` gives.
        cautions: Its warnings, as a tuple of text.


    Examples:
        >>> import mortcore as mc
        >>> nation = mc.synthetic_population().select(ages=(60, 89), years=(1990, 2019))
        >>> cells = mc.synthetic_population(births=2000).select((65, 89), (2010, 2019)).to_frame()
        >>> fund = cells.assign(exposure=cells["exposure"] / 0.8)  # 80% of the nation's rates
        >>> relation = mc.relate(fund, nation, form="constant")
        >>> relation.parameters().query("parameter == 'level'").round(2)
              sex parameter  value  lower  upper
        0  female     level  -0.24  -0.28  -0.20
        3    male     level  -0.23  -0.27  -0.19
    """

    _portfolio: Experience
    _reference: Experience
    #: By sex. The fits are to deaths and exposures that have been divided by these.
    _dispersions: list[Dispersion]
    #: By form, and then by sex.
    _fits: dict[str, list[Fitted]]

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per form: the best by BIC first, and any that failed last."""
        rows = []
        for name, fits in self._fits.items():
            failure = next(filter(None, (fit.failure for fit in fits)), None)
            loglik, n_params = sum(f.loglik for f in fits), sum(f.n_params for f in fits)
            n_obs = sum(len(fit.cells.ages) for fit in fits)
            rows.append(
                {"form": name, "loglik": loglik, "n_params": n_params, "n_obs": n_obs}
                | {"bic": n_params * np.log(n_obs) - 2 * loglik}
                | {"converged": not failure, "failure": failure}
            )
        return pd.DataFrame(rows).sort_values(
            ["converged", "bic"], ascending=[False, True], ignore_index=True
        )

    @property
    def form(self) -> str:
        return str(self.table["form"][0])

    def parameters(self) -> pd.DataFrame:
        """The chosen form's estimates, and how far the portfolio strays from it year by year.

        Returns:
            A DataFrame with the columns sex, parameter, value, and lower and upper, the 95%
            interval. A shift is in years of age, and a level in log rates. factor_volatility and
            factor_persistence are those of the yearly straying, an AR(1) in log rates.
        """
        rows = []
        for sex, fit, factor in zip(self._sexes, self._chosen, self._factors, strict=True):
            errors = np.linalg.norm(factor.root, axis=1)
            for name, value, error in zip(fit.form.parameters, fit.values, errors, strict=True):
                rows.append((sex, name, value, *(value + ndtri(_TAILS) * error)))
            for name in ("volatility", "persistence"):
                belief = Distribution.of(getattr(factor, name), factor.posterior)
                bounds = (float(belief.quantile(tail)) for tail in _TAILS)
                rows.append((sex, f"factor_{name}", float(belief.mean), *bounds))
        return pd.DataFrame(rows, columns=["sex", "parameter", "value", "lower", "upper"])

    def actual_over_expected(self) -> pd.DataFrame:
        """The portfolio's deaths against those that the reference's own rates would give.

        Returns:
            A DataFrame with the columns sex; axis ("all", "year" or "age") and position (the year,
            or the first age of a five-year band); actual, expected and fitted deaths; ratio, which
            is actual over expected; lower and upper, its 95% interval; and dispersion, the variance
            of deaths over their mean.
        """
        parts = []
        for sex, fit, dispersion in zip(self._sexes, self._chosen, self._dispersions, strict=True):
            cells = fit.cells
            expected = cells.exposure * np.exp(cells.reference(0)[:, 0])
            deaths = dispersion.value * pd.DataFrame(
                {"actual": cells.deaths, "expected": expected, "fitted": fit.expected}
            )
            bands = cells.ages // _AGE_BAND * _AGE_BAND
            for axis, keys in (("all", 0 * bands), ("year", cells.years), ("age", bands)):
                sums = deaths.groupby(keys).sum().reset_index(names="position")
                unit = dispersion.value * dispersion.widening
                ratios = _ratios(sums["actual"] / unit, sums["expected"] / unit)
                labelled = pd.DataFrame({"sex": sex, "axis": axis, **dict(sums), **ratios})
                parts.append(labelled.assign(dispersion=dispersion.value))
        return pd.concat(parts, ignore_index=True)

    def to_frame(self) -> pd.DataFrame:
        """How well each form fits.

        Returns:
            A DataFrame with the columns form, loglik, n_params, n_obs, bic, converged and failure.
            The best by BIC comes first, and any that failed last.
        """
        return self.table.copy()

    def plot(self) -> "Figure":
        """Draw actual and fitted deaths over those expected, by age and by year.

        Returns:
            A matplotlib `Figure`, which shows in a notebook. Its `savefig` writes it to a file.
        """
        from mortcore.plots.errors import actual_over_expected

        return actual_over_expected(self.actual_over_expected()).figure()

    @overload
    def project(self, reference: Forecast, *, seed: int | None = None) -> Forecast: ...
    @overload
    def project(self, reference: Scenarios, *, seed: int | None = None) -> Scenarios: ...
    def project(
        self, reference: Forecast | Scenarios, *, seed: int | None = None
    ) -> Forecast | Scenarios:
        """Turn the reference's future rates into the portfolio's.

        Each scenario also draws the relation's parameters, and the portfolio's straying from it,
        which is the basis risk. The relation itself is assumed to last.

        Args:
            reference: The reference population's `Forecast` or `Scenarios`.
            seed: A whole number from 0. The same seed gives the same draws, and None gives new
                ones.

        Returns:
            The portfolio's `Forecast` from a forecast, or its `Scenarios`, path for path. Traded
            instruments that are priced on them settle on the reference, unless told otherwise.
        """
        if isinstance(reference, Forecast):
            return self.forecast(reference, entropy(seed))
        if not isinstance(reference, Scenarios):
            raise DataError(f"project takes a forecast or scenarios, not {brief(reference)}")
        paths = self.paths(reference.paths, entropy(seed))
        return Scenarios(paths, self.cautions_with(reference), reference.lost, reference.n_failed)

    def forecast(self, reference: Forecast | Scenarios, seed: int) -> Forecast:
        own = PortfolioProjection(self._portfolio, self, reference, seed)
        return Forecast(own, len(reference.years))

    def paths(self, reference: Paths, seed: int | None) -> PortfolioPaths:
        """From the portfolio's lowest age, if a shift leaves that within the reference's."""
        ages, links, lowest = reference.axes.ages, {}, 0
        for sex, fit, factor in zip(self._sexes, self._chosen, self._factors, strict=True):
            links[sex] = Link(fit.form, fit.values, int(fit.cells.years.max()), factor)
            lowest = max(lowest, fit.cells.ages.min())
            if isinstance(fit.form, Shift) and ages[0] > 0:
                lowest = max(lowest, ages[0] - int(np.floor(fit.values[0])))
        if lowest > (top := reference.axes.highest_modelled_age):
            modelled = span(ages[ages <= top])
            raise DataError(f"the reference is modelled at {modelled}, below the portfolio's ages")
        return PortfolioPaths(reference, links, int(lowest), seed)

    def refitted(self, portfolio: Experience) -> "Relation":
        return related(portfolio, self._reference, self.form)

    @property
    def fitted_rates(self) -> Surface:
        """In the portfolio's cells; NaN in those that were left out."""
        data = self._portfolio
        rates = np.full(data.deaths.shape, np.nan)
        for own, fit in zip(rates, self._chosen, strict=True):
            cells = fit.cells.ages - data.ages[0], fit.cells.years - data.years[0]
            own[cells] = fit.expected / fit.cells.exposure
        return rates

    def cautions_with(self, reference: Forecast | Scenarios) -> Iterator[str]:
        yield from self.cautions
        maker = reference.projection if isinstance(reference, Forecast) else reference.paths
        if isinstance(maker, PortfolioProjection | PortfolioPaths):
            yield "the forecast given is a portfolio's already, so two relations are applied"
        yield from (f"the reference: {caution}" for caution in reference.cautions)

    @property
    def cautions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._cautions()))

    def _outline(self) -> Outline:
        return Outline("to_frame()", self.to_frame())

    def __repr__(self) -> str:
        whole = self.actual_over_expected().query("axis == 'all'")
        ratios = ", ".join(
            f"{s} {r:.1%}" for s, r in zip(whole["sex"], whole["ratio"], strict=True)
        )
        return f"<Relation: {self.form}, actual over expected {ratios}>"

    @property
    def _sexes(self) -> tuple[str, ...]:
        return self._portfolio.sexes

    @property
    def _chosen(self) -> list[Fitted]:
        return self._fits[self.form]

    @cached_property
    def _factors(self) -> list[Factor]:
        pairs = zip(self._chosen, self._dispersions, strict=True)
        return [factor_of(fit, dispersion.widening) for fit, dispersion in pairs]

    def _cautions(self) -> Iterator[str]:
        data = self._portfolio
        yield from split_ages(data)
        if data.weights is not None and not np.isin(data.weights, (0, 1)).all():
            yield "a relation uses a cell or leaves it out: weights above 0 count as 1"
        for sex, fit, (unit, freedom), died in zip(
            self._sexes, self._chosen, self._dispersions, data.counts[0], strict=True
        ):
            used = fit.cells.deaths.sum()
            if (lost := died.sum() - used * unit) > 1e-9 * died.sum():
                shown = f"{lost:,.{0 if lost > 0.5 else 3}f}"
                yield f"{shown} {sex} deaths are left out: the reference lacks their cells"
            if not freedom:
                yield (
                    f"the {sex} cells are too few to show a dispersion, so their deaths are taken "
                    "as lives: if they are amounts, the intervals are wrong"
                )
            if used < _FEW_DEATHS:
                worth = "" if np.isclose(unit, 1) else f", at a dispersion of {unit:,.3g}"
                yield f"the relation rests on only {used:,.0f} {sex} deaths{worth}"
            if (n := len(set(fit.cells.years))) < _FEW_YEARS:
                yield f"with only {n} year(s) of data, the basis risk is mostly an assumption"
        if self._sexes == ("total",) != self._reference.sexes:
            yield (
                "the portfolio has no sex, so it follows the geometric mean of the reference's "
                "two: if it is of one sex, declare that"
            )


def _ratios(actual: "pd.Series[float]", expected: "pd.Series[float]") -> dict[str, object]:
    """With Garwood's exact interval for a Poisson mean."""
    lower = np.where(actual > 0, gammaincinv(actual.clip(1e-9), _TAILS[0]), 0)
    counts = {"ratio": actual, "lower": lower, "upper": gammaincinv(actual + 1, _TAILS[1])}
    return {name: count / expected for name, count in counts.items()}


def _dispersion(cells: Matched) -> Dispersion:
    """The smooth form's penalties need a unit, and the other forms give a first one."""
    plain = [fit_form(name, cells) for name in NAMES if name != "smooth"]
    if (first := dispersion_of(plain)).freedom in (0, np.inf):
        return first
    smooth = fit_form("smooth", cells.per(first.value), np.array([10.0]))
    unscaled = replace(smooth, cells=cells, expected=smooth.expected * first.value)
    return dispersion_of([*plain, replace(unscaled, penalty=smooth.penalty * first.value)])


def related(portfolio: Experience, reference: Experience, form: str | None) -> Relation:
    one_of(form, "form", (*NAMES, None))
    given = matched(portfolio, reference)
    dispersions = [_dispersion(own) for own in given]
    cells = [own.per(unit) for own, (unit, _) in zip(given, dispersions, strict=True)]
    fits = {name: [fit_form(name, own) for own in cells] for name in ([form] if form else NAMES)}
    relation = Relation(portfolio, reference, dispersions, fits)
    if not relation.table["converged"][0]:
        raise DataError(f"the {form} relation cannot be fitted: {relation.table['failure'][0]}")
    return relation
