"""The log-rank test (Mantel 1966) that two arms have the same hazard, within any strata."""

import numpy as np
from scipy import special


def log_rank(
    time: np.ndarray, event: np.ndarray, arm: np.ndarray, strata: np.ndarray | None = None
) -> tuple[float, float | None]:
    """The treated arm's excess of events, and the two-sided p-value.

    That is None where no event falls while both arms are at risk.
    """
    groups = [np.ones(len(time), bool)] if strata is None else [strata == each for each in np.unique(strata)]
    excess, variance = np.sum([_excess(time[own], event[own], arm[own]) for own in groups], axis=0)
    return float(excess), float(special.chdtrc(1, excess**2 / variance)) if variance > 0 else None


def _excess(time: np.ndarray, event: np.ndarray, arm: np.ndarray) -> tuple[float, float]:
    """The treated arm's events less those expected, and the hypergeometric variance of that."""
    times, events = np.unique(time[event], return_counts=True)
    at_risk, treated = (len(own) - np.searchsorted(np.sort(own), times) for own in (time, time[arm]))
    share = treated / at_risk
    variance = events * share * (1 - share) * (at_risk - events) / np.maximum(at_risk - 1, 1)
    return float(np.sum(event & arm) - events @ share), float(variance.sum())
