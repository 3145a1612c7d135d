"""Normal-theory 95% confidence intervals, as [estimate, low, high]."""

import numpy as np
from scipy import special

from engine.analysis.kaplan_meier import NORMAL_95
from engine.analysis.observed.design import critical_value, sums_by


def around(estimate: float, variance: float) -> list[float]:
    margin = NORMAL_95 * np.sqrt(variance)
    return [float(estimate), float(estimate - margin), float(estimate + margin)]


def variance_of_sum(terms: np.ndarray, clusters: np.ndarray | None) -> np.ndarray:
    """Of (patients, ...) terms. With clusters it is widened, so that `around` gives Student's interval."""
    if clusters is None:
        return len(terms) * terms.var(axis=0, ddof=1)
    totals = sums_by(clusters, terms - terms.mean(axis=0))
    freedom = max(len(totals) - 2, 1)
    return (totals**2).sum(axis=0) * len(totals) / freedom * (critical_value(freedom) / NORMAL_95) ** 2


def of_cross_validated_mean(values: np.ndarray, fold: np.ndarray, comparisons: int = 1) -> list[float]:
    """The wider of the intervals from the spread between patients and from that between folds.

    Only the second sees what a fold's patients share: the Monte Carlo error of its short fit. The intervals
    of so many `comparisons` all hold together (Bonferroni), so the best of them can be picked.
    """
    means = np.bincount(fold, values) / np.bincount(fold)
    level = 1 - 0.025 / comparisons
    between_patients = special.ndtri(level) * values.std(ddof=1) / np.sqrt(len(values))
    between_folds = special.stdtrit(len(means) - 1, level) * means.std(ddof=1) / np.sqrt(len(means))
    return around(values.mean(), (max(between_patients, between_folds) / NORMAL_95) ** 2)
