"""The usual regression for each kind of outcome: Cox's, logistic or linear, with clusters allowed for."""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analysis.intervals import Interval
from engine.analysis.observed.cox import CoxFit, fit_cox, score_residuals
from engine.analysis.observed.design import critical_value, sandwich, sums_by, units_of
from engine.data.trial import Trial
from engine.newton import maximise

LEAST_FREEDOM = 0.9  # with less, one cluster alone gives the estimate, and nothing gives its error
_LEAST_RIDGE = 1e-9


class Regression(NamedTuple):
    """Coefficients are log hazard ratios, log odds ratios of yes, or differences in the mean."""

    coefficients: np.ndarray
    covariance: np.ndarray
    freedom: np.ndarray  # of each coefficient's error; 0 where it cannot be estimated

    def interval(self, column: int) -> Interval | None:
        if self.freedom[column] < LEAST_FREEDOM:
            return None
        margin = critical_value(self.freedom[column]) * np.sqrt(self.covariance[column, column])
        return Interval(*(self.coefficients[column] + np.array([0, -margin, margin])).tolist())

    def wald_p(self, columns: slice) -> float | None:
        """The test that all of these coefficients are zero; Hotelling's, where there are few units."""
        own, freedom = self.coefficients[columns], float(self.freedom[columns].min())
        left = freedom - len(own) + 1
        if left < LEAST_FREEDOM:
            return None
        statistic = own @ np.linalg.lstsq(self.covariance[columns, columns], own)[0]
        if np.isinf(freedom):
            return float(special.chdtrc(len(own), statistic))
        return float(special.fdtrc(len(own), left, statistic * left / freedom / len(own)))


def regress(trial: Trial, patients: np.ndarray, design: np.ndarray, strata: np.ndarray) -> Regression:
    """Among a mask's patients, with a baseline for each stratum. Arrays have a row for every patient."""
    design, strata = design[patients].astype(float), np.unique(strata[patients], return_inverse=True)[1]
    if trial.outcome is None:
        data = trial.time[patients], trial.event[patients], design, strata
        model = fit_cox(*data)
    else:
        model, residual, weights = fit_outcome(trial.kind, trial.outcome[patients], design, strata)
    is_known = np.array([model.estimable(slice(at, at + 1)) for at in range(design.shape[1])])
    if not is_known.any() or (trial.clusters is None and trial.kind != "measured"):
        return Regression(*model, np.where(is_known, np.inf, 0))
    if trial.outcome is None:
        scores, weights = score_residuals(*data, model.coefficients)
    totals = np.maximum(np.bincount(strata, weights), 1e-12)
    centred = _within(design, weights, strata)
    if trial.outcome is not None:
        scores = residual[:, None] * centred
    pull = centred @ np.linalg.pinv((centred.T * weights) @ centred, 1e-10, hermitian=True)
    leverage = weights * (1 / totals[strata] + np.sum(pull * centred, axis=1))
    units = units_of(trial)[patients]
    robust = sandwich(units, scores @ model.covariance, weights[:, None] * pull**2, leverage)
    is_known &= np.diag(robust.covariance) > 0
    freedom = [robust.freedom(slice(at, at + 1)) * known for at, known in enumerate(is_known)]
    return Regression(model.coefficients, robust.covariance, np.array(freedom))


def fit_outcome(
    kind: str, outcome: np.ndarray, design: np.ndarray, strata: np.ndarray, ridge: float = _LEAST_RIDGE
) -> tuple[CoxFit, np.ndarray, np.ndarray]:
    """A logistic or linear model with an intercept for each stratum; each patient's residual and weight.

    A linear model's covariance is that for a residual variance of 1.
    """
    penalty = ridge * np.eye(design.shape[1])
    if kind == "measured":
        weights = np.ones(len(outcome))
        centred = _within(np.c_[outcome, design], weights, strata)
        inverse = np.linalg.inv(centred[:, 1:].T @ centred[:, 1:] + penalty)
        slopes = inverse @ (centred[:, 0] @ centred[:, 1:])
        return CoxFit(slopes, inverse), centred[:, 0] - centred[:, 1:] @ slopes, weights

    def chances(slopes: np.ndarray) -> np.ndarray:
        return chances_matching(outcome, design @ slopes, strata)

    def log_likelihood(slopes: np.ndarray) -> float:
        seen = np.where(outcome > 0, (chance := chances(slopes)), 1 - chance)
        return float(np.log(np.maximum(seen, 1e-300)).sum() - slopes @ penalty @ slopes / 2)

    def derivatives(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chance = chances(slopes)
        centred = _within(design, chance * (1 - chance), strata)
        information = (centred.T * (chance * (1 - chance))) @ centred
        return (outcome - chance) @ centred - penalty @ slopes, information + penalty

    slopes = maximise(log_likelihood, derivatives, np.zeros(design.shape[1]), 1e-11)
    chance = chances(slopes)
    return CoxFit(slopes, np.linalg.inv(derivatives(slopes)[1])), outcome - chance, chance * (1 - chance)


def chances_matching(outcome: np.ndarray, log_odds: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Chances of yes from these log odds, with the intercepts that give each group its number of yeses."""
    yeses, sizes = np.bincount(groups, outcome), np.bincount(groups)
    is_mixed = (yeses > 0) & (yeses < sizes)
    intercept = special.logit(yeses / sizes) - np.bincount(groups, log_odds) / sizes
    for _ in range(100):
        chance = special.expit(log_odds + intercept[groups])
        slope = np.bincount(groups, chance * (1 - chance)) + 1e-12
        step = is_mixed * np.clip((yeses - np.bincount(groups, chance)) / slope, -1, 1)
        if np.abs(step).max() < 1e-10:
            break
        intercept += step
    return chance


def _within(columns: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    totals = np.maximum(np.bincount(groups, weights), 1e-300)
    return columns - (sums_by(groups, weights[:, None] * columns) / totals[:, None])[groups]
