"""Scores for cross-fitted predictions that compare patients only within their fold.

A fold whose patients happened to do well is predicted by a model trained on patients who, to match, did
badly. Comparing across folds would turn that offset into a bias against the model.
"""

import numpy as np

from engine.arrays import blocks
from engine.validation import confidence
from engine.validation.records import Targeting

SHARES = np.arange(1, 21) / 20
# Each fold is scored by a model trained on the others, so two folds' errors share the term in which both
# appear. With nothing to find, that term is all there is and it doubles the variance of their mean.
CROSS_FITTING_INFLATION = 2.0


def inflation(fold: np.ndarray) -> float:
    """One fold is another trial, on which no model was trained."""
    return CROSS_FITTING_INFLATION if fold.max() > fold.min() else 1.0


def group_within_folds(prediction: np.ndarray, fold: np.ndarray, groups: int) -> np.ndarray:
    """Each patient's group, from 0 for the lowest predictions in their fold. Ties stay together."""
    group = np.empty(len(fold), int)
    for index in np.unique(fold):
        values = prediction[fold == index]
        middle = (np.arange(len(values)) + 0.5) / len(values)
        group[fold == index] = _by_rank(values, middle[:, None])[:, 0] * groups
    return group


def targeting(
    priority: np.ndarray, gain: np.ndarray, fold: np.ndarray, clusters: np.ndarray | None = None
) -> Targeting:
    """Yadlowsky et al.'s targeting operator characteristic and its area, from unbiased scores of `gain`.

    Each point, and the area, is a weighted mean of the scores with weights that sum to zero in a fold.
    """
    terms = np.empty((len(fold), len(SHARES) + 1))
    for index in np.unique(fold):
        inside = fold == index
        size = int(inside.sum())
        ahead = np.arange(size)
        in_top = np.clip(SHARES * size - ahead[:, None], 0, 1) / SHARES
        in_area = np.cumsum(1 / (size - ahead))[::-1]
        weights = _by_rank(-priority[inside], np.column_stack([in_top, in_area])) - 1
        terms[inside] = weights.round(12) * (gain[inside] - gain[inside].mean())[:, None]
    variances = inflation(fold) * confidence.variance_of_sum(terms, clusters) / len(fold) ** 2
    *curve, area = map(confidence.around, terms.mean(axis=0), variances)
    return Targeting(shares=SHARES.tolist(), curve=curve, area=area)


def _by_rank(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The row of `table` for each value's rank, lowest first. Tied values get the mean of their rows."""
    _, tie, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.add.reduceat(table, np.cumsum(counts) - counts) / counts[:, None])[tie]


def concordance(
    survival: np.ndarray,
    time: np.ndarray,
    event: np.ndarray,
    fold: np.ndarray,
    clusters: np.ndarray | None = None,
) -> list[float]:
    """Harrell's C: how often the patient with the lower predicted survival has the event first.

    The variance is the infinitesimal jackknife's.
    """
    pairs, agreeing = np.zeros((2, len(fold)))
    for index in np.unique(fold):
        everyone = np.flatnonzero(fold == index)
        cases = everyone[event[everyone]]
        times, censored, predicted = time[everyone], ~event[everyone], survival[everyone]
        for block in blocks(len(cases), len(everyone)):
            first = cases[block, None]
            outlived = (times > time[first]) | ((times == time[first]) & censored)
            credit = outlived * (np.sign(predicted - survival[first]) + 1) / 2
            for total, counted in ((pairs, outlived), (agreeing, credit)):
                total[cases[block]] += counted.sum(axis=1)
                total[everyone] += counted.sum(axis=0)
    if not pairs.any():
        return [0.5, 0.0, 1.0]
    estimate = agreeing.sum() / pairs.sum()
    influence = (agreeing - estimate * pairs) / (pairs.sum() / 2)
    variance = influence @ influence if clusters is None else confidence.variance_of_sum(influence, clusters)
    return np.clip(confidence.around(estimate, float(variance)), 0, 1).tolist()
