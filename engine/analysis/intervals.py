"""Posterior means with equal-tailed 95% credible intervals."""

from typing import Any, NamedTuple

import numpy as np

from engine.arrays import blocks
from engine.parallel import for_each

TAILS = (0.025, 0.975)


class Interval(NamedTuple):
    """Three floats for one quantity, or three arrays of one shape for many."""

    mean: Any
    low: Any
    high: Any

    def at(self, index: Any) -> "Interval":
        """One or some of many intervals."""
        return Interval(self.mean[index], self.low[index], self.high[index])


def evenly_spaced(count: int, most: int) -> np.ndarray:
    """At most `most` of the indices below `count`, from first to last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def sorted_quantile(ordered: np.ndarray, probability: float) -> np.ndarray:
    """numpy's default quantile, of rows that are already sorted."""
    position = probability * (ordered.shape[-1] - 1)
    below = ordered[..., int(position)].astype(float)
    return below + (position % 1) * (ordered[..., int(np.ceil(position))] - below)


def summarise(draws: np.ndarray) -> Interval:
    """Summarise (draws,) as floats, or (draws, ...) as arrays of the remaining shape."""
    columns = draws.reshape(len(draws), -1)
    summary = np.empty((3, columns.shape[1]))

    def fill(block: slice) -> None:
        # numpy's vectorised sort of contiguous rows is several times quicker than np.quantile.
        ordered = columns[:, block].T.copy()
        ordered.sort(axis=1)
        summary[0, block] = ordered.mean(axis=1, dtype=float)
        summary[1:, block] = [sorted_quantile(ordered, tail) for tail in TAILS]

    for_each(blocks(columns.shape[1], len(draws)), fill)
    if draws.ndim == 1:
        return Interval(*summary[:, 0].tolist())
    return Interval(*summary.reshape(3, *draws.shape[1:]))


def summarise_log_times(draws: np.ndarray, all_finite: bool) -> Interval:
    """Times from draws of their logarithms: the geometric mean or, where some may be infinite, the median."""
    if all_finite:
        return Interval(*np.exp(summarise(draws)))
    return Interval(*np.exp(np.quantile(draws, (0.5, *TAILS), axis=0, method="nearest").astype(float)))
