"""Scenarios from the posterior: sampling until the chains mix, and one path for each draw."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mortcore.arrays import Floats
from mortcore.errors import DataError, whole_number
from mortcore.experience.experience import Experience
from mortcore.experience.shocks import ends_of
from mortcore.fitting.components import Component
from mortcore.fitting.engine import check_cells
from mortcore.fitting.estimate import Estimate
from mortcore.fitting.likelihoods import cells_of
from mortcore.fitting.parameters import BOTH, parameter_frame
from mortcore.fitting.replicates import Replicates
from mortcore.methods.posterior.mixing import mixing
from mortcore.methods.posterior.sampler import Chains, Draw, Prior
from mortcore.methods.projection.assembly import assembled, observed_rates
from mortcore.methods.projection.choices import OWN
from mortcore.methods.projection.forecast import Assumptions, JumpOff, ModelProjection
from mortcore.methods.projection.index_dynamics import IndexDynamics
from mortcore.methods.projection.index_paths import IndexPaths
from mortcore.models.lee_carter import lc
from mortcore.mortality.drawn_paths import DrawnPaths, blended_with_draws
from mortcore.mortality.forecast import Forecast
from mortcore.mortality.parameter_draws import (
    FEWEST_EFFECTIVE,
    NOT_MIXED,
    R_HAT,
    ParameterDraws,
    has_mixed,
)
from mortcore.mortality.paths import MAX_HORIZON
from mortcore.mortality.scenarios import Scenarios
from mortcore.timeseries.draws import entropy

MAX_DRAWS, MAX_CHAINS, FEWEST_ITERATIONS, MAX_ITERATIONS = 100_000, 64, 20, 1_000_000
#: For each chain: iterations that are discarded, draws that are kept, and the most run unasked.
_WARM_UP, _KEPT, _PATIENCE = 300, 1000, 32_000


@dataclass(frozen=True)
class Effort:
    chains: int = 4
    #: Of each chain, after its warm-up. None goes on until they have mixed.
    iterations: int | None = None

    def check(self, n: int) -> None:
        whole_number(n, "n", 1, MAX_DRAWS)
        whole_number(self.chains, "chains", 2, MAX_CHAINS)
        if self.iterations is not None:
            whole_number(self.iterations, "iterations", FEWEST_ITERATIONS, MAX_ITERATIONS)
            if self.chains * self.iterations < n:
                raise DataError(
                    f"{self.chains} chains of {self.iterations:,} iterations cannot give {n:,} "
                    "draws: run more, or draw fewer"
                )


def posterior(
    data: Experience,
    n: int,
    horizon: int,
    jump_off: JumpOff,
    seed: int | None,
    effort: Effort,
    report: Callable[[int], object] = lambda _: None,
) -> Scenarios:
    """`report` is told how many iterations each chain has run."""
    effort.check(n)
    horizon, assumed = whole_number(horizon, "horizon", 1, MAX_HORIZON), Assumptions(jump_off)
    seed = entropy(seed)
    if found := ends_of(data):
        last = int(data.years[-1]) + horizon
        ends = [
            posterior(end, n, last - int(end.years[-1]), jump_off, seed, effort, report)
            for end in found[0]
        ]
        return blended_with_draws(ends, found[1])
    _check(data)
    with threadpool_limits(1):
        sample, measures = _sampled(data, n, seed, effort, report)
    mean = sample.mean().summing_to_one()
    projection = ModelProjection(data, fit := _estimate(data, mean), assumed)
    forecast = Forecast(projection, horizon)

    # Evenly through time, and from each chain in turn.
    places = np.arange(n) * len(sample.a) // n, np.arange(n) % effort.chains
    draws = Draw(*(values[places] for values in sample)).summing_to_one()
    many = projection.seeded(_paths(fit, draws, jump_off, horizon), seed, 0)
    paths = forecast.closed_paths(many.name, projection.central_path(horizon), many)
    own = ParameterDraws.of(many.name, many.link, _labels(fit, mean), _columns(draws), measures)
    return Scenarios(DrawnPaths(paths, (own,)), [*_cautions(own, data), *forecast.cautions])


def _check(data: Experience) -> None:
    check_cells(data)
    for sex, deaths in zip(data.sexes, data.counts[0], strict=True):
        if not deaths.any():
            raise DataError(f"there are no {sex} deaths, so a posterior would only be its prior")


def _sampled(
    data: Experience, n: int, seed: int, effort: Effort, report: Callable[[int], object]
) -> tuple[Draw, Floats]:
    """The draws, and their measures of mixing. A longer run is thinned, to save memory."""
    cells, rng = cells_of(data, lc()), np.random.default_rng([seed, 0])
    weighted = cells.weight * cells.deaths, cells.weight * cells.exposure
    chains = Chains(*weighted, effort.chains, Prior(), rng)
    chains.warm_up(_WARM_UP)
    kept, thinning = max(_KEPT, 2 * -(-n // (2 * effort.chains))), 1
    if effort.iterations is not None:
        thinning = max(effort.iterations // kept, 1)
        kept = -(-effort.iterations // thinning)
    sample = chains.sample(kept, thinning)
    while True:
        report(kept * thinning)
        measures = mixing(_columns(sample.summing_to_one()).T)
        if effort.iterations or has_mixed(measures).all() or 2 * kept * thinning > _PATIENCE:
            return sample, measures
        thinning *= 2
        both = zip(sample, chains.sample(kept // 2, thinning), strict=True)
        sample = Draw(*(np.concatenate([old[1::2], new]) for old, new in both))


def _columns(draw: Draw) -> Floats:
    """The parameters along the last axis, in the order of `_labels`."""
    volatility = np.sqrt(draw.covariance.diagonal(0, -2, -1))
    correlation = draw.covariance[..., 0, 1:] / volatility[..., :1] / volatility[..., 1:]
    vectors = np.concatenate([draw.a, draw.b, draw.k], axis=-1)
    vectors = vectors.reshape(*vectors.shape[:-2], -1)
    return np.concatenate([vectors, draw.b_spread, draw.drift, volatility, correlation], axis=-1)


def _labels(fit: Estimate, mean: Draw) -> pd.DataFrame:
    sexes = fit.data.sexes
    keys = [(name, sex) for name in ("b_spread", "drift", "volatility") for sex in sexes]
    pairs = [BOTH] if len(sexes) == 2 else [f"{sexes[0]} and {other}" for other in sexes[1:]]
    keys += [("correlation", pair) for pair in pairs]
    scalars = dict(zip(keys, _columns(mean)[-len(keys) :].tolist(), strict=True))
    return parameter_frame(replace(fit, scalars=scalars))


def _estimate(data: Experience, mean: Draw) -> Estimate:
    """The posterior means as a fit, which gives the past and the central forecast."""
    model, components = lc(), []
    level, trend = model.terms
    for rows in (slice(row, row + 1) for row in range(len(data.sexes))):
        known = data.usable[rows].sum(axis=1) > 0
        components += [
            Component(level, rows, mean.a[rows]),
            Component(trend, rows, mean.b[rows], mean.k[rows], known),
        ]
    cells, predictor = (
        cells_of(data, model),
        mean.a[..., None] + mean.b[..., None] * mean.k[:, None],
    )
    kernel = float(cells.kernel(predictor).sum())
    n_params = 2 * (mean.a.size - len(data.sexes)) + int(data.usable.any(axis=1).sum())
    figures = kernel + cells.constant, 2 * (cells.saturated - kernel), n_params
    return Estimate(data, model, tuple(components), {}, *figures, int(data.usable.sum()), None)


def _paths(fit: Estimate, draws: Draw, jump_off: JumpOff, horizon: int) -> IndexPaths:
    n, n_sexes = draws.drift.shape
    values, none = Replicates([], []), np.zeros((n, 0, 0))
    for row in range(n_sexes):
        values.ages.extend([draws.a[:, [row]], draws.b[:, [row]]])
        values.indices.extend([none, draws.k[:, [row]]])
    observed = np.tile(observed_rates(fit.data, fit.model)[:, :, -1], (n, 1, 1))
    paths, _ = assembled(fit, values, OWN, observed if jump_off == "observed" else None, horizon)
    # Each path walks with its own draw's drift and covariance, and not with estimates from its k.
    transition = np.tile(np.eye(n_sexes + 1)[..., None], n)
    transition[1:, 0] = draws.drift.T
    loading = np.zeros((n_sexes + 1, n_sexes, n))
    loading[1:] = np.moveaxis(np.linalg.cholesky(draws.covariance), 0, -1)
    state = np.vstack([np.ones(n), draws.k[..., -1].T])
    readout = np.eye(n_sexes, n_sexes + 1, 1)[..., None]
    walk = IndexDynamics(state, transition, loading, readout, np.ones((n_sexes, 1)), lead=0)
    return replace(paths, dynamics=(walk,))


def _cautions(draws: ParameterDraws, data: Experience) -> Iterator[str]:
    table = draws.diagnostics()
    if not table["mixed"].all():
        worst = table.iloc[int(table["r_hat"].argmax())]
        place = "" if worst["axis"] == "none" else f" at {worst['axis']} {worst['position']}"
        yield (
            f"{NOT_MIXED}, so its figures cannot be trusted: R-hat "
            f"reaches {worst['r_hat']:.3f} ({worst['parameter']}, {worst['sex']}{place}) and the "
            f"least effective sample is {table[['ess_bulk', 'ess_tail']].to_numpy().min():,.0f}, "
            f"where under {R_HAT} and {FEWEST_EFFECTIVE} or more are needed. Run more iterations, "
            "or keep to ages with more deaths"
        )
    if len(unseen := np.argwhere(data.counts[0].sum(axis=2) == 0)):
        row, age = unseen[0]
        more = f", nor have {len(unseen) - 1} more" * (len(unseen) > 1)
        yield (
            f"{data.sexes[row]} age {data.ages[age]} has no deaths in any year{more}: the "
            "posterior's rates there rest on its prior"
        )
