"""The recommended forecast as a method, in each of its versions."""

from dataclasses import replace

from mortcore.errors import DataError
from mortcore.experience.experience import Experience
from mortcore.experience.shocks import Shocks
from mortcore.experience.weights import weighted
from mortcore.methods.recommended.cells import recent
from mortcore.methods.recommended.choices import RecommendedOptions
from mortcore.methods.recommended.peers import check_peers
from mortcore.methods.recommended.projection import Recommended
from mortcore.methods.recommended.version_1.projection import first_version
from mortcore.methods.registry import Method, Options, register
from mortcore.mortality.projection import Projection
from mortcore.timeseries.draws import entropy


def _is_latest(options: Options) -> bool:
    return options.own is None or options.own.version > 1


def _recommend(data: Experience, options: Options) -> Projection:
    seed, shocks = entropy(options.seed), options.shocks
    if not _is_latest(options):
        if options.peers:
            raise DataError("version 1 has no peers: leave them out, or use version 2")
        return first_version(data, options.last_year, seed)
    if marked := data.partly_lasting:
        # `treat_shocks` has cut their deaths, and this method needs them as they were.
        data = weighted(replace(marked.untreated, weights=None), data.weights)
        shocks = Shocks.of((*shocks.years, *marked.years), shocks.weight or marked.weight)
    check_peers(data, options.peers)
    own = options.own or RecommendedOptions()
    return Recommended(recent(data), seed, shocks, own, tuple(options.peers), kept=options.kept)


RECOMMENDED = register(
    Method(
        "recommended",
        "A level, cohort effects, a fading excess and three improvement rates, smoothed over ages "
        "and years",
        _recommend,
        is_headline=True,
        own_options=RecommendedOptions,
        models_shocks=_is_latest,
        takes_peers=_is_latest,
        takes_older_ages=_is_latest,
    )
)
