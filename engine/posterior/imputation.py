"""What the model predicts for a patient some of whose values are not known: hot-deck multiple imputation.

The trees treat "missing" as a value of its own: a coin toss where the trial lacked none, and an odd
little group where it did. Neither describes a patient whose value is merely unknown. So each
posterior draw borrows the unknown values from one of several similar trial patients, and the
spread of the draws then includes not knowing them.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.data.cohort import Cohort
from engine.data.ordering import common_levels, ranks
from engine.data.trial import Trial
from engine.posterior.curves import CONTROL, Curves, Posterior

DONORS = 40
_POOL_SHARE, _POOL_LIMITS = 0.1, (15, 200)
_BASE_WEIGHT = 0.02  # of a known covariate that tells nothing about the unknown ones
_INFORMATIVE = 2.5  # standard errors
_ROWS_AT_ONCE = 4000


class _Likeness(NamedTuple):
    association: np.ndarray  # (covariates, covariates): the strongest squared correlation
    ordered: list[np.ndarray]  # each covariate's observed values, sorted
    ranks: np.ndarray  # (covariates, patients)


def unknown_values(trial: Cohort, x: np.ndarray) -> np.ndarray:
    """Which of x's blanks to average over: all, except in a row that is a trial patient's own.

    That patient's blanks are what the model was fitted to, and their result must not change.
    """
    unknown = np.isnan(x)
    rows = np.flatnonzero(unknown.any(axis=1))
    if len(rows):
        incomplete = set(_row_keys(trial.x[np.isnan(trial.x).any(axis=1)]))
        unknown[rows[[key in incomplete for key in _row_keys(x[rows])]]] = False
    return unknown


def systematic_sample(items: np.ndarray, count: int) -> np.ndarray:
    """The middle item of each of `count` equal runs, which represents sorted items without bias."""
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(int)]


class Imputation:
    def __init__(self, trial: Trial, posterior: Posterior, own_curves: Curves) -> None:
        self._trial, self._posterior = trial, posterior
        # The trial's patients, from the worst outlook on control to the best.
        self.by_risk = np.argsort(own_curves.prognostic_index(CONTROL), kind="stable")

    def curves(self, x: np.ndarray, unknown: np.ndarray) -> Curves:
        """For the rows of `x`, averaging over the cells marked in `unknown`."""
        as_given = self._posterior.curves(x)
        parameters = [np.array(part) for part in as_given.parameters]
        draw, rows = np.arange(self._posterior.kept)[:, None], np.flatnonzero(unknown.any(axis=1))
        for block in np.array_split(rows, -(-len(rows) * DONORS // _ROWS_AT_ONCE)):
            filled = [np.where(unknown[i], self._trial.x[self.donors(x[i], unknown[i])], x[i]) for i in block]
            column = draw % DONORS + DONORS * np.arange(len(block))
            lent = self._posterior.curves(np.concatenate(filled)).parameters
            for part, borrowed in zip(parameters, lent, strict=True):
                part[..., block] = borrowed[..., draw, column]
        return as_given.with_parameters(parameters)

    def donors(self, row: np.ndarray, unknown: np.ndarray) -> np.ndarray:
        """DONORS trial patients, with repeats in a small trial, to lend `row` its unknown values.

        They are the nearest on the known covariates, above all on those that go with the unknown ones.
        """
        trial, likeness = self._trial, self._likeness
        known = np.flatnonzero(~np.isnan(row) & ~unknown)
        weights = _BASE_WEIGHT + likeness.association[known][:, unknown].sum(axis=1)
        distance = np.zeros(len(trial))
        for j, weight in zip(known, weights, strict=True):
            values = trial.x[:, j]
            if trial.covariates[j].kind == "categorical":
                distance += weight * (values != row[j])
            else:
                ordered = likeness.ordered[j]
                below = np.searchsorted(ordered, row[j], "left") + np.searchsorted(ordered, row[j], "right")
                gap = likeness.ranks[j] - (below / max(len(ordered), 1) - 1)
                distance += weight * np.where(np.isnan(values), 1, gap**2)
        # Those who lack the value too have nothing to lend, unless lacking it goes with the outcome.
        lacking = np.isnan(trial.x[:, unknown & ~self._blank_is_informative])
        distance += (distance.max() + 1) * lacking.sum(axis=1)
        size = min(len(trial), int(np.clip(_POOL_SHARE * len(trial), *_POOL_LIMITS)))
        pool = self.by_risk[distance[self.by_risk] <= np.partition(distance, size - 1)[size - 1]]
        return systematic_sample(pool, DONORS)

    @cached_property
    def _blank_is_informative(self) -> np.ndarray:
        """(covariates,): whether those who lack it have events at another rate, so the rest are atypical."""
        trial, blank = self._trial, np.isnan(self._trial.x)
        share, events = trial.time @ blank / trial.time.sum(), trial.event.sum()
        excess = blank[trial.event].sum(axis=0) - events * share
        return excess**2 > _INFORMATIVE**2 * events * share * (1 - share)

    @cached_property
    def _likeness(self) -> _Likeness:
        columns = self._trial.x.T
        ranked = np.array([ranks(values) for values in columns], np.float32)
        blocks = [
            values == common_levels(values)[:, None] if covariate.kind == "categorical" else rank[None]
            for covariate, values, rank in zip(self._trial.covariates, columns, ranked, strict=True)
        ]
        blocks = [block if len(block) else np.zeros((1, len(self._trial))) for block in blocks]
        features = np.concatenate(blocks, dtype=np.float32)
        features -= features.mean(axis=1, keepdims=True)
        features /= np.maximum(np.linalg.norm(features, axis=1, keepdims=True), 1e-12)
        starts = np.cumsum([0] + [len(block) for block in blocks[:-1]])
        squared = (features @ features.T) ** 2
        association = np.maximum.reduceat(np.maximum.reduceat(squared, starts, axis=0), starts, axis=1)
        return _Likeness(association, [np.sort(values[~np.isnan(values)]) for values in columns], ranked)


def _row_keys(x: np.ndarray) -> list[bytes]:
    """Rows as keys that survive a trip through a text file."""
    return [row.tobytes() for row in np.where(np.isnan(x), np.inf, x + 0.0).astype(np.float32)]
