"""Every rule that a tree may split on, and who meets each."""

from typing import NamedTuple

import numpy as np

from engine.data.trial import Trial
from engine.sampler.masks import aligned_zeros, pack, padded

MAX_CUTS = 100


class Rules(NamedTuple):
    """A patient meets a rule when low <= value <= high. Rules are in the order of their covariates."""

    covariate: np.ndarray  # (rules,) int32
    low: np.ndarray  # (rules,) float64
    high: np.ndarray
    if_missing: np.ndarray  # (rules,) bool: whether a missing value meets the rule

    def met_by(self, covariate: int, values: np.ndarray) -> np.ndarray:
        """(this covariate's rules, values) bool."""
        own = self.covariate == covariate
        inside = (self.low[own, None] <= values) & (values <= self.high[own, None])
        return inside | (self.if_missing[own, None] & np.isnan(values))

    def masks(self, x: np.ndarray) -> np.ndarray:
        """(rules, words): who meets each rule."""
        table = aligned_zeros((len(self.covariate), padded(len(x)) // 64), np.uint64)
        for covariate in np.unique(self.covariate):
            values = np.ascontiguousarray(x[:, covariate])
            table[self.covariate == covariate] = pack(self.met_by(covariate, values))
        return table


def cut_points(values: np.ndarray) -> np.ndarray:
    """Midpoints between neighbouring distinct values: all of them, or those just above the quantiles."""
    distinct = np.unique(values)
    below = np.arange(len(distinct) - 1)
    if len(below) > MAX_CUTS:
        quantiles = np.quantile(values, np.arange(1, MAX_CUTS + 1) / (MAX_CUTS + 1), method="lower")
        below = np.unique(np.minimum(np.searchsorted(distinct, quantiles), below[-1]))
    return distinct[below] / 2 + distinct[below + 1] / 2


def _rules_for(values: np.ndarray, categorical: bool) -> list[tuple[float, float, bool]]:
    known = values[~np.isnan(values)]
    has_gaps = 0 < len(known) < len(values)
    is_missing = [(np.inf, -np.inf, True)] if has_gaps else []
    if categorical:
        rules = [(level, level, False) for level in np.unique(known)] + is_missing
        return rules if len(rules) > 2 else rules[:-1]  # of two groups, one rule tells both apart
    sides = (False, True) if has_gaps else (False,)
    return [(-np.inf, cut, side) for cut in cut_points(known) for side in sides] + is_missing


def rules_for(trial: Trial) -> Rules:
    """Quantile cuts with missing values sent either way, and one level against the rest."""
    rows = [
        (index, *rule)
        for index, covariate in enumerate(trial.covariates)
        for rule in _rules_for(trial.x[:, index], covariate.kind == "categorical")
    ]
    covariate, low, high, if_missing = np.array(rows, float).reshape(-1, 4).T
    return Rules(covariate.astype(np.int32), low.copy(), high.copy(), if_missing.astype(bool))
