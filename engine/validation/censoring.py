"""A Cox model for the time to censoring, given the arm and the covariates."""

from dataclasses import dataclass

import numpy as np

from engine.data.trial import Trial
from engine.sampler.lognormal import design_matrix

MAX_WEIGHT = 20.0  # so that no one patient, followed against the odds, decides a score
RIDGE = 1.0  # a standard normal prior on each coefficient: finite with collinear columns or few censored


@dataclass(frozen=True, eq=False)
class Censoring:
    times: np.ndarray  # each distinct censoring time
    baseline: np.ndarray  # the cumulative hazard: zero, then its value at each of `times`
    risk: np.ndarray  # (patients,) hazard ratio in the patient's own arm
    arm_ratio: float  # treated against control

    def hazard_before(self, time: np.ndarray) -> np.ndarray:
        """Each patient's cumulative hazard just before their `time`."""
        return self.risk * self.baseline[np.searchsorted(self.times, time, side="left")]

    def hazard_through(self, time: np.ndarray) -> np.ndarray:
        return self.risk * self.baseline[np.searchsorted(self.times, time, side="right")]

    def time_at(self, hazard: np.ndarray, arm_change: np.ndarray) -> np.ndarray:
        """When each patient reaches a cumulative hazard, if moved by -1, 0 or 1 arms; inf for never."""
        baseline = hazard / (self.risk * self.arm_ratio**arm_change) * (1 - 1e-12)
        return np.r_[self.times, np.inf][np.searchsorted(self.baseline[1:], baseline)]

    def weights(self, time: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """1 / P(still followed at `time`), at most MAX_WEIGHT; zero where the outcome was not seen."""
        inverse = np.exp(np.minimum(self.hazard_before(time), 2 * np.log(MAX_WEIGHT)))
        return seen * np.minimum(inverse, MAX_WEIGHT)


def bounded_share(weights: np.ndarray) -> float:
    return float(np.mean(weights[weights > 0] >= MAX_WEIGHT))


def fit_censoring(trial: Trial) -> Censoring:
    design = np.column_stack([trial.arm - trial.arm.mean(), design_matrix(trial)])
    # Among equal times the events come first, so they are not at risk of that time's censoring.
    order = np.lexsort((~trial.event, trial.time))
    censored_rows = np.flatnonzero(~trial.event[order])
    times, first, counts = np.unique(trial.time[order][censored_rows], return_index=True, return_counts=True)
    starts = censored_rows[first]
    coefficients = _cox_coefficients(design[order], censored_rows, starts, counts)
    risk = np.exp(design @ coefficients)
    # Breslow's steps, corrected for ties so that with equal risks this is the Kaplan-Meier estimate.
    share = np.minimum(counts / (len(trial) - starts), 1 - 1e-9)
    steps = counts / _from_here_on(risk[order])[starts] * -np.log1p(-share) / share
    return Censoring(times, np.r_[0.0, np.cumsum(steps)], risk, float(np.exp(coefficients[0])))


def _from_here_on(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1], axis=0)[::-1]


def _cox_coefficients(
    design: np.ndarray, cases: np.ndarray, starts: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Newton's method on Breslow's partial likelihood. A time's risk set is the rows from its start on."""
    total = design[cases].sum(axis=0)

    def log_likelihood(beta: np.ndarray) -> float:
        log_sums = np.logaddexp.accumulate((design @ beta)[::-1])[::-1]
        return total @ beta - counts @ log_sums[starts] - RIDGE * beta @ beta / 2

    beta = np.zeros(design.shape[1])
    for _ in range(50):
        risk = np.exp(design @ beta)
        sums = _from_here_on(risk)[starts]
        means = _from_here_on(design * risk[:, None])[starts] / sums[:, None]
        expected = risk * np.cumsum(np.bincount(starts, counts / sums, len(design)))
        gradient = total - counts @ means - RIDGE * beta
        curvature = (design.T * expected) @ design - (means.T * counts) @ means + RIDGE * np.eye(len(beta))
        change = np.linalg.solve(curvature, gradient)
        if gradient @ change < 1e-10:
            break
        floor = log_likelihood(beta) - 1e-7
        while log_likelihood(beta + change) < floor:
            change /= 2
        beta = beta + change
    return beta
