"""Normal-theory 95% confidence intervals, as [estimate, low, high]."""

import numpy as np

from engine.analysis.kaplan_meier import NORMAL_95


def around(estimate: float, variance: float) -> list[float]:
    margin = NORMAL_95 * np.sqrt(variance)
    return [float(estimate), float(estimate - margin), float(estimate + margin)]


def of_mean(values: np.ndarray) -> list[float]:
    return around(values.mean(), values.var(ddof=1) / len(values))
