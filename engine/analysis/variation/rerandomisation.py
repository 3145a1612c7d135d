"""Score tests that are referred to re-randomisations: within strata, and with clusters whole."""

import numpy as np

from engine.analysis.observed.design import allocation_of, randomised_units, sums_by
from engine.arrays import blocks
from engine.data.trial import Trial

MOST_DRAWS, FEWEST_DRAWS, CELLS = 4000, 1000, 30_000_000
TAIL = 25  # draws; beyond so many of the largest, a p-value is read from an exponential tail


class Rerandomisations:
    """Other arms that the patients could have had, each unit drawn with its own stratum's allocation.

    A score is Σ (arm - chance) × d over the units that were randomised, and d is held fixed. Where clusters
    have patients in both arms, as with two eyes, a cluster's arms are exchanged or not at random.
    """

    def __init__(self, trial: Trial) -> None:
        self.unit = _in_fixed_order(trial) if trial.clusters is None else trial.clusters
        arm, self.chance = _arms_and_chances(trial, self.unit)
        self.departure = arm - self.chance
        moves = self.departure != 0
        self._per_departure = moves / np.where(moves, self.departure, 1)
        self._variance = self.chance * (1 - self.chance)
        draws, rng = int(np.clip(CELLS // len(arm), FEWEST_DRAWS, MOST_DRAWS)), np.random.default_rng(0)
        self.draws = np.empty((len(arm), draws), bool)
        for rows in blocks(*self.draws.shape):
            self.draws[rows] = rng.random(self.draws[rows].shape, np.float32) < self.chance[rows, None]

    @property
    def units(self) -> int:
        """How many could have had the other arm."""
        return int(np.count_nonzero(self.departure))

    def observed(self, scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(columns,) the z of Σ score × column. Both have a row for each patient.

        The real variance differs from that of the re-randomisations where the arms differ both in size and in
        the spread of their residuals. That is corrected, as Welch's test corrects Student's. So is the
        loss of two degrees of freedom to the arms' own baselines, which matters with few clusters.
        """
        squares = np.bincount(self.unit, scores**2)
        expected = self._variance * self._per_departure**2 @ squares
        correction = expected / (squares.sum() or 1) * (1 - 2 / self.units)
        return self.departure @ self._parts(scores, columns) * np.sqrt(correction)

    def drawn(self, scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(columns, draws): the same under each re-randomisation."""
        parts = self._parts(scores, columns)
        total = np.zeros((columns.shape[1], self.draws.shape[1]), np.float32)
        for rows in blocks(len(parts), self.draws.shape[1] // 8):
            total += parts[rows].T @ self.draws[rows].astype(np.float32)
        return total - (self.chance @ parts).astype(np.float32)[:, None]

    def _parts(self, scores: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(units, columns): d, scaled so that a score's variance over re-randomisations is 1."""
        own = scores * self._per_departure[self.unit] / (np.abs(scores).mean() or 1)
        parts = sums_by(self.unit, own[:, None].astype(np.float32) * columns)
        spread = np.sqrt(self._variance.astype(np.float32) @ parts**2)
        return parts / np.where(spread > 1e-3, spread, np.float32(np.inf))


def _arms_and_chances(trial: Trial, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's arm, and its chance of being treated."""
    _, arm, stratum = randomised_units(trial)
    if np.any(arm % 1):
        return np.ones(len(arm)), np.full(len(arm), 0.5)
    if trial.clusters is not None:
        return arm, (np.bincount(stratum, arm) / np.bincount(stratum))[stratum]
    # A shared effect makes events likelier in one arm. That is kept, by Mantel and Haenszel's odds.
    allocation, outcome = allocation_of(trial), trial.event * 1
    treated = allocation * np.bincount(outcome, trial.arm * (1 - allocation))[outcome]
    control = (1 - allocation) * np.bincount(outcome, ~trial.arm * allocation)[outcome]
    chance = np.divide(treated, treated + control, out=trial.arm * 1.0, where=treated + control > 0)
    return np.bincount(unit, trial.arm), np.bincount(unit, chance)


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
