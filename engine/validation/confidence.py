"""Normal-theory 95% confidence intervals, as [estimate, low, high]."""

import numpy as np
from scipy import special

from engine.analysis.kaplan_meier import NORMAL_95


def around(estimate: float, variance: float) -> list[float]:
    margin = NORMAL_95 * np.sqrt(variance)
    return [float(estimate), float(estimate - margin), float(estimate + margin)]


def of_cross_validated_mean(values: np.ndarray, fold: np.ndarray) -> list[float]:
    """The wider of the intervals from the spread between patients and from that between folds.

    Only the second sees what a fold's patients share: the Monte Carlo error of its short fit.
    """
    means = np.bincount(fold, values) / np.bincount(fold)
    widening = special.stdtrit(len(means) - 1, 0.975) / NORMAL_95
    between_folds = widening**2 * means.var(ddof=1) / len(means)
    return around(values.mean(), max(values.var(ddof=1) / len(values), between_folds))
