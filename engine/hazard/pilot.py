"""A quick linear fit that sets the flexible model's data-dependent priors.

It picks the frailty variance, which says how fast the hazard ratios of covariates fade among survivors: zero
is proportional hazards, and one is proportional odds (Dabrowska and Doksum's 1988 odds-rate family). It also
gives a risk score, and the chains' starting point.
"""

from typing import NamedTuple

import numpy as np

from engine.hazard.periods import Periods, time_at_risk
from engine.newton import maximise

# Each with its log prior odds against zero: the data must make a case for leaving proportional hazards.
FRAILTY_VARIANCES = {0.0: 0.0, 0.5: -1.0, 1.0: -1.2, 2.0: -2.0, 4.0: -4.0}
SLOPE_SIZE = 0.3


class Pilot(NamedTuple):
    frailty_variance: float
    unit: float  # of every prior on the log hazard: frailty calls for larger effects to give the same curves
    log_hazard: np.ndarray  # (periods,)
    slopes: np.ndarray  # (columns,)


def fit_pilot(
    time: np.ndarray, event: np.ndarray, arm: np.ndarray, design: np.ndarray, periods: Periods
) -> Pilot:
    """Each arm has its own level in each epoch, so that a fading treatment effect is not read as frailty."""
    count, columns = len(periods.epoch), design.shape[1]
    exposure = periods.exposure(time_at_risk(time, event))
    crude = np.log(event.sum() / exposure.sum())
    cells = (arm.max() + 1) * periods.epochs
    # Each arm's periods load on their own period and on their cell.
    loading = np.zeros((arm.max() + 1, count, count + cells))
    loading[:, np.arange(count), np.arange(count)] = 1
    for own, table in enumerate(loading):
        table[np.arange(count), count + own * periods.epochs + periods.epoch] = 1
    groups = [
        _Group(exposure[own], event[own], periods.containing(time[own]), design[own], table)
        for own, table in ((arm == index, table) for index, table in enumerate(loading))
    ]
    steps = np.diff(np.eye(count), axis=0)
    penalty = np.diag(np.r_[np.full(count, 1e-3), np.full(cells, 4.0), np.zeros(columns)])
    penalty[:count, :count] += steps.T @ steps

    best, best_score, parameters = None, -np.inf, np.zeros(len(penalty))
    for variance, log_odds in FRAILTY_VARIANCES.items():
        unit = float(np.sqrt(1 + 2 * variance * event.mean()))
        ridge = penalty + np.diag(np.r_[np.zeros(count + cells), np.full(columns, SLOPE_SIZE**-2)])
        ridge /= unit**2

        def objective(at: np.ndarray, variance: float = variance, ridge: np.ndarray = ridge) -> float:
            return sum(group.log_likelihood(at, crude, variance) for group in groups) - at @ ridge @ at / 2

        def derivatives(
            at: np.ndarray, variance: float = variance, ridge: np.ndarray = ridge
        ) -> tuple[np.ndarray, np.ndarray]:
            gradients, curvatures = zip(
                *(group.derivatives(at, crude, variance) for group in groups), strict=True
            )
            return sum(gradients) - ridge @ at, sum(curvatures) + ridge

        parameters = maximise(objective, derivatives, parameters, tolerance=1e-3)
        # Laplace's approximation to the marginal likelihood.
        occam = np.linalg.slogdet(ridge)[1] - np.linalg.slogdet(derivatives(parameters)[1])[1]
        score = objective(parameters) + occam / 2 + log_odds
        if score > best_score:
            log_hazard = crude + (loading @ parameters[: count + cells]).mean(axis=0)
            best, best_score = Pilot(variance, unit, log_hazard, parameters[count + cells :]), score
        if not columns or score < best_score - 3:
            break
    assert best is not None
    return best


class _Group(NamedTuple):
    """One arm's patients."""

    exposure: np.ndarray  # (patients, periods)
    event: np.ndarray
    last: np.ndarray  # each patient's last period
    design: np.ndarray
    loading: np.ndarray  # (periods, baseline parameters)

    def _predictors(self, at: np.ndarray, crude: float) -> tuple[np.ndarray, np.ndarray]:
        count = self.loading.shape[1]
        return crude + self.loading @ at[:count], self.design @ at[count:]

    def log_likelihood(self, at: np.ndarray, crude: float, variance: float) -> float:
        log_hazard, log_risk = self._predictors(at, crude)
        with np.errstate(over="ignore", invalid="ignore"):
            total = self.exposure @ np.exp(log_hazard) * np.exp(log_risk)
            lost = (1 / variance + self.event) @ np.log1p(variance * total) if variance else total.sum()
        return float(np.nan_to_num((log_hazard[self.last] + log_risk)[self.event].sum() - lost, nan=-np.inf))

    def derivatives(self, at: np.ndarray, crude: float, variance: float) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and minus the Hessian."""
        log_hazard, log_risk = self._predictors(at, crude)
        expected = self.exposure * np.exp(log_hazard) * np.exp(log_risk)[:, None]
        total, x, loading = expected.sum(axis=1), self.design, self.loading
        frailty = (1 + variance * self.event) / (1 + variance * total)  # its posterior mean
        by_period = frailty @ expected
        seen = np.bincount(self.last[self.event], minlength=len(loading))
        gradient = np.r_[(seen - by_period) @ loading, (self.event - frailty * total) @ x]
        cross = loading.T @ (expected.T @ (x * frailty[:, None]))
        curvature = np.block(
            [[loading.T * by_period @ loading, cross], [cross.T, x.T * (frailty * total) @ x]]
        )
        slope = np.c_[expected @ loading, x * total[:, None]]
        return gradient, curvature - slope.T * (variance * frailty / (1 + variance * total)) @ slope
