"""The patients who are like one of whom some values are not known.

The trees treat "missing" as a value of its own, which does not describe a patient whose value is merely
unknown. So the blanks are filled in many ways from a made-up `Population`, and a result is averaged over
those in each draw. Its interval is then for 100 patients like this one, and not for any one of them.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from engine.data.cohort import Cohort
from engine.data.trial import Trial
from engine.posterior.curves import CONTROL, Posterior, Predictions
from engine.posterior.population import ROWS, Population

_ROWS_AT_ONCE = 2048


def unknown_values(trial: Cohort, x: np.ndarray) -> np.ndarray:
    """Which of x's blanks to average over: all, except in a row that is a trial patient's own.

    That patient's blanks are what the model was fitted to, and their result must not change. But a row with
    no number in it could be anybody's, unless it comes with all the others.
    """
    unknown = np.isnan(x)
    if np.array_equal(x, trial.x, equal_nan=True):
        return np.zeros_like(unknown)
    numeric = np.array([covariate.kind == "numeric" for covariate in trial.covariates], bool)
    rows = np.flatnonzero(unknown.any(axis=1) & ~unknown[:, numeric].all(axis=1))
    if len(rows):
        incomplete = set(_row_keys(trial.x[np.isnan(trial.x).any(axis=1)]))
        unknown[rows[[key in incomplete for key in _row_keys(x[rows])]]] = False
    return unknown


def is_blank(unknown: np.ndarray) -> np.ndarray:
    """For each row: whether the model has covariates, and none of them is known."""
    return np.asarray(unknown.any(axis=-1) & unknown.all(axis=-1))


def systematic_sample(items: np.ndarray, count: int) -> np.ndarray:
    """The middle item of each of `count` equal runs, which represents sorted items without bias."""
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(int)]


class Imputation:
    def __init__(self, trial: Trial, posterior: Posterior[Predictions], own: Predictions) -> None:
        self._trial, self._posterior = trial, posterior
        self._risk = own.prognostic_index(CONTROL)
        # The trial's patients, from the worst outlook on control to the best.
        self.by_risk = np.argsort(self._risk, kind="stable")

    @cached_property
    def population(self) -> Population:
        """It lacks a value as often as the trial did, since those who lacked one may fare differently."""
        return Population.of(self._trial, self._risk)

    def filled(self, x: np.ndarray, unknown: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Runs of the rows that are partly known: their positions, and `ROWS` filled rows for each."""
        partly, step = np.flatnonzero(unknown.any(axis=1) & ~is_blank(unknown)), _ROWS_AT_ONCE // ROWS
        for rows in (partly[start : start + step] for start in range(0, len(partly), step)):
            yield rows, np.concatenate([self.population.fill(x[row], unknown[row]) for row in rows])

    def averaged(
        self, x: np.ndarray, unknown: np.ndarray, quantity: Callable[[Predictions], np.ndarray]
    ) -> np.ndarray:
        """A (draws, patients) `quantity` for the rows of `x`, averaged within each draw over what is unknown.

        With nothing known, that is the average of the trial's patients. Give a ratio as its logarithm.
        """

        def of(rows: np.ndarray) -> np.ndarray:
            return quantity(self._posterior.predictions(rows))

        result = np.array(of(x), float)
        for rows, filled in self.filled(x, unknown):
            result[:, rows] = of(filled).reshape(len(result), len(rows), ROWS).mean(axis=2, dtype=float)
        if is_blank(unknown).any():
            runs = np.array_split(self._trial.x, -(-len(self._trial) // _ROWS_AT_ONCE))
            total = np.sum([of(run).sum(axis=1, dtype=float) for run in runs], axis=0)
            result[:, is_blank(unknown)] = total[:, None] / len(self._trial)
        return result

    def curves(self, x: np.ndarray, unknown: np.ndarray) -> Predictions:
        """One prediction a row, so nothing is averaged: each draw takes one way of filling the blanks."""
        as_given, draw = self._posterior.predictions(x), np.arange(self._posterior.kept)
        parameters = [np.array(part) for part in as_given.parameters]
        for row in np.flatnonzero(unknown.any(axis=1)):
            filled = self._posterior.predictions(self.population.fill(x[row], unknown[row]))
            for part, lent in zip(parameters, filled.parameters, strict=True):
                part[..., row] = lent[..., draw, draw % ROWS]
        return as_given.with_parameters(parameters)


def _row_keys(x: np.ndarray) -> list[bytes]:
    """Rows as keys that survive a trip through a text file."""
    return [row.tobytes() for row in np.where(np.isnan(x), np.inf, x + 0.0).astype(np.float32)]
