"""Whether chains have mixed: Vehtari, Gelman, Simpson, Carpenter and Bürkner's (2021) measures.

Draws have the axes (quantity, chain, draw).
"""

import numpy as np
from scipy.special import ndtri

from mortcore.arrays import Floats

#: So many values are worked on at once.
_CHUNK = 500_000


def mixing(draws: Floats) -> Floats:
    """By quantity: the rank-normalised split R-hat, and the bulk and tail effective sizes."""
    half = draws.shape[-1] // 2
    table = np.tile([1.0, *[2 * half * draws.shape[1]] * 2], (len(draws), 1))
    # One that its constraint fixes, such as the b of a single age, has nothing to mix.
    free, size = np.flatnonzero(np.ptp(draws, axis=(1, 2))), max(_CHUNK // draws[0].size, 1)
    for rows in (free[start : start + size] for start in range(0, len(free), size)):
        split = np.concatenate([draws[rows, :, :half], draws[rows, :, -half:]], axis=1)
        low, median, high = np.quantile(split, [0.05, 0.5, 0.95], axis=(1, 2), keepdims=True)
        bulk, folded = _normal_scores(split), _normal_scores(np.abs(split - median))
        table[rows, 0] = np.maximum(_r_hat(bulk), _r_hat(folded))
        table[rows, 1] = _effective(bulk)
        table[rows, 2] = np.minimum(*(_effective(1.0 * (split <= end)) for end in (low, high)))
    return table


def _normal_scores(draws: Floats) -> Floats:
    """Ties, which a refused move makes, share their mean rank."""
    flat = draws.reshape(len(draws), -1)
    n, scores = flat.shape[1], np.empty(flat.shape)
    by_half_rank = ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))
    for own, values in zip(scores, flat, strict=True):
        _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        own[:] = by_half_rank[2 * counts.cumsum() - counts - 1][places]
    return scores.reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within chains, and overall. Chains that never moved still give finite measures."""
    within = draws.var(axis=-1, ddof=1).mean(axis=-1) + 1e-12
    return within, within * (1 - 1 / draws.shape[-1]) + draws.mean(axis=-1).var(axis=-1, ddof=1)


def _r_hat(draws: Floats) -> Floats:
    within, overall = _variances(draws)
    return np.sqrt(overall / within)


def _effective(draws: Floats) -> Floats:
    """By Geyer's sum of pairs of autocorrelations, for as long as they are positive and fall."""
    from scipy import fft

    n, total = draws.shape[-1], draws[0].size
    size = fft.next_fast_len(2 * n, real=True)
    waves = fft.rfft(draws - draws.mean(axis=-1, keepdims=True), size)
    covariances = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), size)[:, :n] / n
    within, overall = _variances(draws)
    correlations = 1 - (within[:, None] - covariances) / overall[:, None]
    correlations[:, 0] = 1
    pairs = correlations[:, : n - n % 2].reshape(len(draws), -1, 2).sum(axis=-1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1) - 1
    sizes: Floats = total / np.maximum(time, 1 / np.log10(total))
    return sizes
