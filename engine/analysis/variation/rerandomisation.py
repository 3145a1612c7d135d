"""Score tests that are referred to re-randomisations: within strata, and with clusters whole."""

import numpy as np

from engine.analysis.observed.design import sums_by
from engine.arrays import blocks
from engine.data.trial import Trial

MOST_DRAWS, FEWEST_DRAWS, CELLS = 4000, 1000, 30_000_000
TAIL = 25  # draws; beyond so many of the largest, a p-value is read from an exponential tail


class Rerandomisations:
    """Other allocations that the trial's design could have given.

    A score is Σ (arm - allocation) × d over the units that were randomised, and d is held fixed. Where a
    cluster has patients in both arms, as with two eyes, its arms are exchanged or not at random.
    """

    def __init__(self, trial: Trial) -> None:
        self.unit = _in_fixed_order(trial) if trial.clusters is None else trial.clusters
        sizes = np.bincount(self.unit)
        treated = np.bincount(self.unit, trial.arm) / sizes
        draws = int(np.clip(CELLS // len(sizes), FEWEST_DRAWS, MOST_DRAWS))
        rng = np.random.default_rng(0)
        self.is_permuted = bool(np.isin(treated, (0, 1)).all())
        if not self.is_permuted:
            self.departure, self.variance = np.ones((2, len(sizes)))
            self.draws = 2 * rng.integers(2, size=(len(sizes), draws), dtype=np.int8) - 1
            return
        self.stratum = np.zeros(len(sizes), int)
        self.stratum[self.unit] = trial.stratum
        if (self.stratum[self.unit] != trial.stratum).any():  # then clusters were not randomised within them
            self.stratum[:] = 0
        self.counts = np.bincount(self.stratum)
        allocation = np.bincount(self.stratum, treated) / self.counts
        self.departure = treated - allocation[self.stratum]
        self.variance = (allocation * (1 - allocation) * self.counts / np.maximum(self.counts - 1, 1))[
            self.stratum
        ]
        self.draws = np.empty((len(sizes), draws), np.int8)
        for own in (self.stratum == each for each in range(len(self.counts))):
            self.draws[own] = rng.permuted(
                np.tile(np.sort(treated[own]).astype(np.int8), (draws, 1)), axis=1
            ).T

    @property
    def units(self) -> int:
        """How many could have had the other arm."""
        return int(np.count_nonzero(self.departure))

    def observed(self, scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(columns,) the z of Σ score × column. Both have a row for each patient."""
        return self.departure @ self._standardised(scores, columns) / self._unequal_spread(scores)

    def drawn(self, scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(columns, draws): the same under each re-randomisation."""
        parts = self._standardised(scores, columns)
        total = np.zeros((columns.shape[1], self.draws.shape[1]), np.float32)
        for rows in blocks(len(parts), self.draws.shape[1] // 8):
            total += parts[rows].T @ self.draws[rows].astype(np.float32)
        return total

    def _per_departure(self, power: int) -> np.ndarray:
        moves = self.departure != 0
        return moves / np.where(moves, self.departure, 1) ** power

    def _standardised(self, scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(units, columns): d, scaled so that a score's variance over re-randomisations is 1."""
        parts = sums_by(
            self.unit, (scores * self._per_departure(1)[self.unit])[:, None].astype("f4") * columns
        )
        if self.is_permuted:
            parts -= (sums_by(self.stratum, parts) / self.counts[:, None].astype("f4"))[self.stratum]
        spread = np.sqrt(self.variance.astype("f4") @ parts**2)
        return parts / np.where(spread > 1e-4 * np.abs(scores).mean(), spread, np.float32(np.inf))

    def _unequal_spread(self, scores: np.ndarray) -> float:
        """A score's real spread over that of its re-randomisations.

        They differ where the arms differ both in size and in the variance of their residuals, as Welch's
        test does from Student's.
        """
        squares = np.bincount(self.unit, scores**2)
        expected = self.variance * self._per_departure(2) @ squares
        if not self.is_permuted or not expected:
            return 1.0
        corrected = (self.counts / np.maximum(self.counts - 1, 1))[self.stratum] @ squares
        return float(np.sqrt(corrected / expected))


def _in_fixed_order(trial: Trial) -> np.ndarray:
    """Numbers the patients by their data, so that the order of a file's rows cannot change a verdict."""
    outcome = trial.time if trial.outcome is None else trial.outcome
    keys = [trial.arm, trial.event, *np.nan_to_num(trial.x.T), outcome]
    return np.argsort(np.lexsort(keys))


def tail_probability(observed: float, drawn: np.ndarray) -> float:
    """The chance of a statistic at least as large as the one observed, given its (draws,).

    The far tail is exponential with the mean excess of the largest draws (Knijnenburg and others 2009), so
    that a p-value can be small enough to stand up to many comparisons.
    """
    ordered = np.sort(drawn).astype(float)
    beyond = len(ordered) - np.searchsorted(ordered, observed - 1e-4)
    start = ordered[-TAIL - 1]
    excess = max(float(np.mean(ordered[-TAIL:] - start)), 1e-3)
    ties = len(ordered) - np.searchsorted(ordered, ordered[-1] - 1e-4)  # few allocations: no smaller p exists
    far = (TAIL + 1) * np.exp(-max(observed - start, 0) / excess)
    return float(beyond + 1 if beyond > TAIL else max(far, ties - 1)) / (len(ordered) + 1)
