"""Cox's (1972) proportional hazards model, with strata and Efron's (1977) or Breslow's handling of ties."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from engine.analysis.kaplan_meier import kaplan_meier
from engine.newton import maximise

LARGEST_ERROR = 100.0  # of a log hazard ratio; beyond it the likelihood has no maximum


class CoxFit(NamedTuple):
    coefficients: np.ndarray  # (columns,) log hazard ratios
    covariance: np.ndarray

    def estimable(self, columns: slice) -> bool:
        """False where an estimate is infinite or undetermined, as when an arm has no events."""
        variances = np.diag(self.covariance)[columns]
        return bool(np.all((variances > 0) & (variances < LARGEST_ERROR**2)))

    def wald_p(self, columns: slice) -> float | None:
        """The test that all of these coefficients are zero."""
        if not self.estimable(columns):
            return None
        own = self.coefficients[columns]
        return float(special.chdtrc(len(own), own @ np.linalg.solve(self.covariance[columns, columns], own)))


class _PartialLikelihood:
    """Patients are sorted by stratum, then time, so that a risk set is a run of rows."""

    def __init__(
        self, time: np.ndarray, event: np.ndarray, design: np.ndarray, strata: np.ndarray | None, efron: bool
    ) -> None:
        strata = np.zeros(len(time), int) if strata is None else np.unique(strata, return_inverse=True)[1]
        order = np.lexsort((time, strata))
        strata, self.time, self.order = strata[order], time[order], order
        self.design = (design - design.mean(axis=0))[order]
        self.cases = np.flatnonzero(event[order])
        moment = strata * len(time) + np.unique(self.time, return_inverse=True)[1]
        self.start = np.searchsorted(moment, moment[self.cases])  # each event's risk set
        self.breaks = np.flatnonzero(np.diff(strata)) + 1
        _, self.first, self.tie, tied = np.unique(
            self.start, return_index=True, return_inverse=True, return_counts=True
        )
        # Efron: the tied cases leave the risk set a fraction at a time.
        self.gone = efron * (np.arange(len(self.cases)) - self.first[self.tie]) / tied[self.tie]

    def _running_sums(self, values: np.ndarray, step: int) -> np.ndarray:
        """Forwards or backwards within each stratum. One sum through them all would lose small risks."""
        return np.concatenate([part[::step].cumsum(axis=0)[::step] for part in np.split(values, self.breaks)])

    def _over_ties(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.first)[self.tie]

    def _over_risk_sets(self, values: np.ndarray) -> np.ndarray:
        """(patients, columns) -> (events, columns)."""
        leaving = self.gone[:, None] * self._over_ties(values[self.cases])
        return self._running_sums(values, -1)[self.start] - leaving

    def _risks(self, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        risk = np.exp(np.clip(self.design @ beta, -300, 300))
        return risk, self._over_risk_sets(risk[:, None])[:, 0]

    def log(self, beta: np.ndarray) -> float:
        risk, total = self._risks(beta)
        return float(np.log(risk[self.cases] / total).sum())

    def means(self, beta: np.ndarray) -> np.ndarray:
        """(events, columns): the covariates expected of the patient who has each event."""
        risk, total = self._risks(beta)
        return self._over_risk_sets(self.design * risk[:, None]) / total[:, None]

    def _accrued(self, steps: np.ndarray) -> np.ndarray:
        """(events,) -> (patients,): the sum over the events for which each patient was at risk."""
        accrued = self._running_sums(np.bincount(self.start, steps, len(self.time)), 1)
        accrued[self.cases] -= self._over_ties(self.gone * steps)
        return accrued

    def residuals(self, beta: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each patient's part of the score, and their expected events, with a weight for each event."""
        (risk, total), means = self._risks(beta), self.means(beta)
        expected = risk * self._accrued(weights / total)
        scores = risk[:, None] * np.transpose([self._accrued(weights * mean / total) for mean in means.T])
        scores -= self.design * expected[:, None]
        tied = self._over_ties(np.ones((len(means), 1)))
        scores[self.cases] += weights[:, None] * (self.design[self.cases] - self._over_ties(means) / tied)
        return scores, expected

    def slopes(self, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The score and the information."""
        (risk, total), means = self._risks(beta), self.means(beta)
        hazard = self._accrued(1 / total)
        information = (self.design.T * (risk * hazard)) @ self.design - means.T @ means
        return (self.design[self.cases] - means).sum(axis=0), information


def fit_cox(
    time: np.ndarray,
    event: np.ndarray,
    design: np.ndarray,
    strata: np.ndarray | None = None,
    *,
    ridge: float = 0.0,
    ties: Literal["efron", "breslow"] = "efron",
    start: np.ndarray | None = None,
) -> CoxFit:
    """Newton's method on the partial likelihood, less `ridge` × |β|² / 2. `design` is (patients, columns)."""
    beta, penalty = np.zeros(design.shape[1]) if start is None else start, max(ridge, 1e-9)
    prior = penalty * np.eye(len(beta))
    if not event.any():
        return CoxFit(0 * beta, np.linalg.inv(prior))
    likelihood = _PartialLikelihood(time, event, design.astype(float), strata, ties == "efron")

    def derivatives(beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        score, information = likelihood.slopes(beta)
        return score - penalty * beta, information + prior

    beta = maximise(lambda at: likelihood.log(at) - penalty * at @ at / 2, derivatives, beta, 1e-11)
    return CoxFit(beta, np.linalg.inv(derivatives(beta)[1]))


def score_residuals(
    time: np.ndarray, event: np.ndarray, design: np.ndarray, strata: np.ndarray, beta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(patients, columns) parts of the score at `beta` (Lin and Wei 1989), and each one's expected events."""
    likelihood = _PartialLikelihood(time, event, design, strata, efron=True)
    scores, expected = likelihood.residuals(beta, np.ones(len(likelihood.cases)))
    back = np.argsort(likelihood.order)
    return scores[back], expected[back]


def proportional_hazards_p(
    time: np.ndarray,
    event: np.ndarray,
    arm: np.ndarray,
    strata: np.ndarray | None = None,
    clusters: np.ndarray | None = None,
) -> float | None:
    """Grambsch and Therneau's (1994) score test that the arms' hazard ratio does not drift over follow-up.

    Time is on the Kaplan-Meier scale, so that a few late events do not decide it.
    """
    model = fit_cox(time, event, arm[:, None], strata)
    if not model.estimable(slice(1)):
        return None
    likelihood = _PartialLikelihood(time, event, arm[:, None].astype(float), strata, efron=True)
    expected = likelihood.means(model.coefficients)[:, 0]
    residual = likelihood.design[likelihood.cases, 0] - expected  # Schoenfeld's
    variance = (expected + arm.mean()) * (1 - expected - arm.mean())
    clock = kaplan_meier(time, event).at(np.nextafter(likelihood.time[likelihood.cases], 0))
    clock = clock - np.average(clock, weights=variance)
    information = variance @ clock**2
    if clusters is not None:  # a cluster at high risk has its events early, which looks like a drift
        scores = likelihood.residuals(model.coefficients, clock)[0][:, 0]
        parts = np.bincount(clusters[likelihood.order], scores)
        information = max(information, parts @ parts)
    return float(special.chdtrc(1, (clock @ residual) ** 2 / information)) if information > 1e-12 else None
