"""The distribution of effects over patients: its distribution function and its smoothed density."""

from typing import NamedTuple

import numpy as np

from engine.analysis.groups import split
from engine.analysis.intervals import Interval, evenly_spaced, sorted_quantile, summarise
from engine.analysis.measures import Measure, draws_on
from engine.arrays import blocks
from engine.caching import memo
from engine.posterior.fit import Fit

BARS = 40
STEPS_A_BAR = 10


class Distribution(NamedTuple):
    """Densities are per unit of `draws_on`; for the time ratio, that is per unit of its logarithm."""

    grid: np.ndarray  # evenly spaced effects in the units of `draws_on`, the same for every group
    cumulative: Interval  # the share of patients at or below each point
    density: np.ndarray
    bandwidth: float
    bar_edges: np.ndarray
    bar_shares: np.ndarray  # the histogram of the patients' posterior means
    patients: int

    @property
    def density_per_bar(self) -> np.ndarray:
        """The density on the scale of `bar_shares`."""
        return self.density * (self.bar_edges[1] - self.bar_edges[0])


def distribution(fit: Fit, measure: Measure, by: str | None = None) -> dict[str, Distribution]:
    return _distribution(fit, measure.canonical, by)


def middle_range(groups: dict[str, Distribution]) -> np.ndarray:
    """Where the mean distribution function of all the groups together passes 10% and 90%."""
    parts = list(groups.values())
    pooled = np.average([part.cumulative.mean for part in parts], 0, [part.patients for part in parts])
    return np.interp([0.1, 0.9], pooled, parts[0].grid)


@memo
def _distribution(fit: Fit, measure: Measure, by: str | None) -> dict[str, Distribution]:
    draws = draws_on(fit, measure)
    means = draws.mean(axis=0, dtype=float)
    grid = _grid(draws, means)
    return {label: _describe(draws, means, mask, grid) for label, mask in split(fit.trial, by).items()}


def _grid(draws: np.ndarray, means: np.ndarray) -> np.ndarray:
    low, high = np.quantile(draws[:, evenly_spaced(draws.shape[1], 200)], [0.002, 0.998])
    low, high = min(low, means.min()), max(high, means.max())
    margin = 0.1 * (high - low) or 0.01
    return np.linspace(low - margin, high + margin, BARS * STEPS_A_BAR + 1, dtype=float)


def _describe(draws: np.ndarray, means: np.ndarray, mask: np.ndarray, grid: np.ndarray) -> Distribution:
    patients, points = int(mask.sum()), grid.astype(draws.dtype)
    shares, (averages, spreads, ranges) = np.empty((len(draws), len(grid))), np.empty((3, len(draws)))
    for rows in blocks(*draws.shape):
        ordered = draws[rows].compress(mask, axis=1)
        ordered.sort(axis=1)
        shares[rows] = [row.searchsorted(points, side="right") / patients for row in ordered]
        ranges[rows] = sorted_quantile(ordered, 0.75) - sorted_quantile(ordered, 0.25)
        averages[rows], spreads[rows] = ordered.mean(axis=1), ordered.std(axis=1)
    cumulative = summarise(shares)
    # Where effects barely vary, the rule over patients would leave a spike at each draw's average.
    bandwidth = max(
        _silverman(spreads.mean(), ranges.mean(), patients),
        _silverman(averages.std(), np.ptp(np.quantile(averages, [0.25, 0.75])), len(draws)),
        (grid[1] - grid[0]) / 2,
    )
    centres = (grid[1:] + grid[:-1]) / 2
    kernel = np.exp(-0.5 * ((grid[:, None] - centres) / bandwidth) ** 2) / (bandwidth * np.sqrt(2 * np.pi))
    edges = grid[::STEPS_A_BAR]
    bars = np.histogram(means[mask], edges)[0] / patients
    return Distribution(grid, cumulative, kernel @ np.diff(cumulative.mean), bandwidth, edges, bars, patients)


def _silverman(deviation: float, quartile_range: float, count: int) -> float:
    return float(0.9 * min(deviation, quartile_range / 1.34) * count**-0.2)
