"""Rank-normalised split R-hat and effective sample sizes, for many quantities at once.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
"""

from typing import NamedTuple

import numpy as np

FEWEST_DRAWS = 10  # a chain; with fewer, nothing can be said


class Mixing(NamedTuple):
    """Each is (quantities,), and NaN where the chains are too short to tell."""

    r_hat: np.ndarray
    bulk_ess: np.ndarray
    tail_ess: np.ndarray


def mixing(draws: np.ndarray) -> Mixing:
    """Diagnose (chains, draws, quantities). A single chain is judged by its two halves."""
    series = np.ascontiguousarray(np.moveaxis(draws, -1, 0), dtype=float)
    half = series.shape[2] // 2
    if series.shape[2] < FEWEST_DRAWS:
        return Mixing(*np.full((3, len(series)), np.nan))
    halves = np.concatenate([series[:, :, :half], series[:, :, -half:]], axis=1)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    tails = np.quantile(series, [0.05, 0.95], axis=(1, 2), keepdims=True)
    return Mixing(
        np.maximum(_r_hat(scores), _r_hat(folded)),
        _effective_size(scores),
        np.minimum(*(_effective_size((halves <= tail).astype(float)) for tail in tails)),
    )


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Replace each quantity's draws by the normal quantiles of their ranks; ties share a mean rank."""
    from scipy.special import ndtri

    pooled = chains.reshape(len(chains), -1)
    size = pooled.shape[1]
    order = np.argsort(pooled, axis=1)
    rises = np.diff(np.take_along_axis(pooled, order, axis=1), axis=1) > 0
    edge, place = np.ones((len(pooled), 1), dtype=bool), np.arange(size)
    first = np.maximum.accumulate(np.where(np.hstack([edge, rises]), place, 0), axis=1)
    last = np.minimum.accumulate(np.where(np.hstack([rises, edge]), place, size)[:, ::-1], axis=1)[:, ::-1]
    score_of_half_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(pooled.shape)
    np.put_along_axis(scores, order, score_of_half_rank[first + last], axis=1)
    return scores.reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance within chains, and the estimate of the posterior variance that adds that between."""
    length = chains.shape[2]
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(chains: np.ndarray) -> np.ndarray:
    within, total = _variances(chains)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.ptp(chains, axis=(1, 2)) > 0, np.sqrt(total / within), 1.0)


def _effective_size(chains: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of sums of neighbouring autocorrelations."""
    count, length = chains.shape[1:]
    within, total = _variances(chains)
    spectrum = np.fft.rfft(chains - chains.mean(axis=2, keepdims=True), 2 * length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, 2 * length)[:, : 2 * ((length - 1) // 2)] / length
    correlation = 1 - (within[:, None] - covariance) / np.where(total > 0, total, 1)[:, None]
    correlation[:, 0] = 1
    pairs = correlation[:, ::2] + correlation[:, 1::2]
    used = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    rows, stop = np.arange(len(chains)), used.sum(axis=1)
    next_even = correlation[rows, 2 * stop]
    time = 2 * (np.minimum.accumulate(pairs[:, :-1], axis=1) * used).sum(axis=1) - 1
    time += np.where((next_even > 0) | (pairs[rows, stop] >= 0), next_even, 0)
    size = count * length
    return np.where(total > 0, size / np.maximum(time, 1 / np.log10(size)), size)
