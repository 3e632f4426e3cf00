"""The integrated bootstrap: every pseudo-sample fits all candidates, and its winner projects it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from threadpoolctl import ThreadpoolController

from mortcore.arrays import Floats, Ints, Mask
from mortcore.errors import DataError, one_of, whole_number
from mortcore.experience.experience import observed_share
from mortcore.experience.shocks import ends_of
from mortcore.fitting import selection
from mortcore.fitting.engine import Engine
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.replicates import (
    Neighbourhood,
    Replicates,
    can_batch,
    is_plain,
    term_components,
)
from mortcore.fitting.resampling import Resampler
from mortcore.methods.bootstrap.alignment import constrained, parameter_draws
from mortcore.methods.bootstrap.candidates import Candidate, Refits, Score, score_weights
from mortcore.methods.projection.assembly import assembled, joined, observed_rates
from mortcore.methods.projection.cautions import JUDGED_YEARS, falls_with_age
from mortcore.methods.projection.forecast import Assumptions, ModelProjection
from mortcore.methods.projection.index_paths import IndexPaths
from mortcore.mortality.drawn_paths import DrawnPaths, blended_with_draws
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.mixture import Mixture
from mortcore.mortality.paths import MAX_SCENARIOS
from mortcore.mortality.scenarios import Scenarios
from mortcore.timeseries.draws import entropy

Sampling = Literal["semiparametric", "fitted", "residual", "parametric"]
REJECTED = "rejected: its projected rates fall with age"
#: About this many cells are refitted at once. With fewer, NumPy's cost for each call tells.
_CHUNK_CELLS = 400_000
_threads = cache(ThreadpoolController)


@dataclass(frozen=True)
class Scheme:
    """How replicates are made, chosen among and projected."""

    horizon: int
    method: Sampling = "semiparametric"
    criterion: Score = "bic"
    reject_implausible: bool = False


class Entrant(NamedTuple):
    name: str
    fit: Estimate
    assumed: Assumptions


class _Outcome(NamedTuple):
    """What one candidate made of one chunk."""

    #: The scenarios that it won; None if there are none.
    paths: IndexPaths | None
    failures: Counter[str]
    #: Of every replicate that it was fitted to: the winners alone would be a biased sample.
    values: Replicates


def bootstrap(
    entrants: Sequence[Entrant],
    scheme: Scheme,
    n: int,
    seed: int | None,
    *,
    workers: int = 1,
    chunk_size: int | None = None,
    report: Callable[[int], object] = lambda _: None,
) -> Scenarios:
    """`report` is told how many replicates are done."""
    n, workers = whole_number(n, "n", 1, MAX_SCENARIOS), whole_number(workers, "workers", 1)
    if found := ends_of(data := entrants[0].fit.data):
        how: dict[str, Any] = {"workers": workers, "chunk_size": chunk_size, "report": report}
        last, ends = int(data.years[-1]) + whole_number(scheme.horizon, "horizon", 1), []
        for engine in map(Engine, found[0]):
            own = [e._replace(fit=engine.estimate(e.fit.model.on_given_years)) for e in entrants]
            longer = replace(scheme, horizon=last - int(engine.data.years[-1]))
            ends.append(bootstrap(own, longer, n, seed, **how))
        return blended_with_draws(ends, found[1])
    with _threads().limit(limits=1):
        job = _Job(entrants, scheme, entropy(seed))
    size = max(_CHUNK_CELLS // entrants[0].fit.rates.size, 10)
    size = size if chunk_size is None else whole_number(chunk_size, "chunk_size", 1)
    # A task is many chunks, since sending the job to a worker costs more than one.
    stride = size * max(min(500, n // (4 * workers)) // size, 1)
    tasks = [np.arange(start, min(start + stride, n)) for start in range(0, n, stride)]
    if workers == 1:
        results = (job.run(numbers, size) for numbers in tasks)
    else:
        from joblib import Parallel, delayed

        parallel = Parallel(workers, return_as="generator", max_nbytes=None)
        results = parallel(delayed(job.run)(numbers, size) for numbers in tasks)
    outcomes = []
    for numbers, chunks in zip(tasks, results, strict=True):
        outcomes += chunks
        report(int(numbers[-1]) + 1)
    return job.gathered(outcomes, n)


class _Job:
    def __init__(self, entrants: Sequence[Entrant], scheme: Scheme, seed: int) -> None:
        one_of(scheme.method, "method", get_args(Sampling))
        one_of(scheme.reject_implausible, "reject_implausible", (True, False))
        fits, weights = [entrant.fit for entrant in entrants], score_weights(scheme.criterion)
        selection.comparable(fits, "bootstrap")
        self.entrants, self.scheme, self.seed = entrants, scheme, seed
        for fit in fits:
            term_components(fit)
        # The best fit gives the fitted deaths, and the rates of the past.
        self.best = selection.best(fits)
        self.projections = [ModelProjection(fit.data, fit, how) for _, fit, how in entrants]
        self.forecasts = [Forecast(own, scheme.horizon) for own in self.projections]
        if scheme.method == "parametric":
            if observed_share(self.best.data) < 1:
                raise DataError(
                    "the parametric bootstrap would take ages that were split from groups as "
                    "observed: use the semiparametric one"
                )
            plain_weights = np.isin(self.best.cells.weight, (0, 1)).all()
            if len(fits) > 1 or not is_plain(self.best) or not plain_weights:
                raise DataError(
                    "the parametric bootstrap takes one single-population model, fitted by "
                    "maximum likelihood with weights of 0 or 1: use the semiparametric one"
                )
            self.sexes = [Neighbourhood(self.best, row) for row in range(len(self.best.rates))]
            if not all(sex.is_quadratic() for sex in self.sexes):
                raise DataError(
                    f"the estimates of {self.best.spec} are far from normal on these data: "
                    "use the semiparametric bootstrap"
                )
        else:
            self.resampler = Resampler(self.best, scheme.method)
            self.candidates = [Candidate(_fixed(f), weights if len(fits) > 1 else {}) for f in fits]

    def run(self, numbers: Ints, size: int) -> list[list[_Outcome]]:
        with _threads().limit(limits=1):
            return [self._chunk(numbers[i : i + size]) for i in range(0, len(numbers), size)]

    def _chunk(self, numbers: Ints) -> list[_Outcome]:
        seeds = (np.random.SeedSequence(self.seed, spawn_key=(0, i)) for i in numbers.tolist())
        refits, observed = self._refits([np.random.default_rng(seed) for seed in seeds])
        fitted = [
            r.values.take(np.delete(np.arange(len(numbers)), list(r.failures))) for r in refits
        ]
        if self.scheme.method == "parametric" and not can_batch(self.best):
            fitted = [constrained(self.best, fitted[0])]
        scores = np.array([refit.scores for refit in refits])
        for row, refit in zip(scores, refits, strict=True):
            row[list(refit.failures)] = np.inf
        won: list[list[tuple[IndexPaths, Ints]]] = [[] for _ in refits]
        # A winner that cannot be projected, or is rejected, gives way to the next best.
        while (open_ := np.isfinite(scores).any(axis=0)).any():
            leaders = scores.argmin(axis=0)
            for j in np.unique(leaders[open_]).tolist():
                places = np.flatnonzero(open_ & (leaders == j))
                paths, failures = self._projected(j, refits[j].values, observed, places)
                refits[j].failures.update({places[i]: why for i, why in failures.items()})
                kept = np.setdiff1d(np.arange(len(places)), list(failures)).astype(np.int64)
                scores[j, places], scores[:, places[kept]] = np.inf, np.inf
                won[j] += [(replace(paths, numbers=numbers[places]), kept)] * bool(kept.size)
        return [
            _Outcome(
                joined(parts) if parts else None, Counter(map(_kind, r.failures.values())), own
            )
            for parts, r, own in zip(won, refits, fitted, strict=True)
        ]

    def _refits(self, rngs: list[np.random.Generator]) -> tuple[list[Refits], Floats]:
        """Each candidate's fits, and each replicate's observed rates in the last year."""
        fit = self.best
        if self.scheme.method == "parametric":
            observed = np.tile(observed_rates(fit.data, fit.model)[:, :, -1], (len(rngs), 1, 1))
            values = Replicates.copies(fit, len(rngs))
            for sex in self.sexes:
                sex.draw(rngs, values)
            return [Refits(values, np.zeros(len(rngs)), {})], observed
        deaths = np.array([self.resampler.deaths(rng) for rng in rngs])
        engine = cache(lambda replicate: Engine(self.resampler.experience(deaths[replicate])))
        exposure = self.resampler.exposure(deaths)
        refits = [candidate.refit(deaths, exposure, engine) for candidate in self.candidates]
        return refits, self.resampler.last_rates(deaths)

    def _projected(
        self, candidate: int, values: Replicates, observed: Floats, places: Ints
    ) -> tuple[IndexPaths, dict[int, str]]:
        (name, fit, assumed), scheme = self.entrants[candidate], self.scheme
        start = observed[places] if assumed.jump_off == "observed" else None
        paths, failures = assembled(
            fit, values.take(places), assumed.choices, start, scheme.horizon
        )
        if scheme.reject_implausible:
            for replicate in np.flatnonzero(_implausible(paths, fit.data.ages)).tolist():
                failures.setdefault(replicate, REJECTED)
        return replace(paths, name=name), failures

    def gathered(self, outcomes: list[list[_Outcome]], n: int) -> Scenarios:
        pieces, failures = {}, []
        resampled = self.scheme.method != "parametric"
        cautions = [own] if resampled and (own := self.resampler.caution) else []
        for j, (entrant, forecast) in enumerate(zip(self.entrants, self.forecasts, strict=True)):
            reasons = sum((chunk[j].failures for chunk in outcomes), Counter[str]())
            failures += [(entrant.name, why, count) for why, count in sorted(reasons.items())]
            del reasons[REJECTED]
            if reasons and len(self.entrants) > 1:
                cautions.append(
                    f"{entrant.name} failed in {reasons.total():,} of {n:,} replicates, which it "
                    f"therefore could not win ({reasons.most_common(1)[0][0]})"
                )
            if parts := [b for chunk in outcomes if (b := chunk[j].paths)]:
                whole = joined([(part, np.arange(len(part.numbers))) for part in parts])
                whole = joined([(whole, np.argsort(whole.numbers))])
                pieces[entrant.name] = self.projections[j].seeded(whole, self.seed, j)
                cautions += [*forecast.cautions, *self.projections[j].drift_cautions()]
        commonest = {name: why for name, why, _ in sorted(failures, key=lambda row: row[2])}
        causes = "; ".join(f"{name}: {why}" for name, why in commonest.items())
        if not pieces:
            raise DataError(f"all {n:,} replicates failed ({causes})")
        counts = {name: len(paths.numbers) for name, paths in pieces.items()}
        total = sum(counts.values())
        if total < n:
            cautions.append(
                f"{n - total:,} of {n:,} replicates failed and have no scenario, so the rest "
                f"may understate the risk ({causes})"
            )
        best = next(j for j, entrant in enumerate(self.entrants) if entrant.fit is self.best)
        central = self.projections[best].central_path(self.scheme.horizon)
        closed = {k: self.forecasts[best].closed_paths(k, central, v) for k, v in pieces.items()}
        shares = {entrant.name: counts.get(entrant.name, 0) / total for entrant in self.entrants}
        numbers = [paths.numbers for paths in pieces.values()]
        mixture = Mixture.of(closed, numbers, shares, next(iter(closed.values())))
        draws = tuple(
            parameter_draws(entrant.name, entrant.fit, [outcome.values for outcome in chunks])
            for entrant, chunks in zip(self.entrants, zip(*outcomes, strict=True), strict=True)
            if any(len(outcome.values.ages[0]) for outcome in chunks)
        )
        return Scenarios(DrawnPaths(mixture, draws), cautions, tuple(failures), n - total)


def _fixed(fit: Estimate) -> Estimate:
    return replace(fit, model=fit.model.on_given_years)


def _implausible(paths: IndexPaths, ages: Ints) -> Mask:
    """By the model's own rates, without the noise of an observed jump-off."""
    paths = replace(paths, jump=np.ones_like(paths.jump))
    by_age, steps = np.meshgrid(
        np.arange(len(ages)), np.arange(1, min(paths.horizon, JUDGED_YEARS) + 1), indexing="ij"
    )
    wrong = np.zeros(len(paths.numbers), bool)
    for row in range(len(paths.level)):
        rates = paths.rates(row, by_age, steps, central=True).transpose(2, 0, 1)
        wrong |= falls_with_age(rates, ages)[0].any(axis=(1, 2))
    return wrong


def _kind(failure: str) -> str:
    """A reason without the age at which it arose, so that like ones are counted together."""
    return re.sub(r"age \d+", "age x", failure.split(". ")[0])
