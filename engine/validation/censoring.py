"""A Cox model for the time to censoring, given the arm and the covariates."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.observed.cox import fit_cox
from engine.analysis.observed.trial_result import competing_of
from engine.data.trial import Trial
from engine.sampler.surface import design_matrix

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
    ended = trial.event | competing_of(trial)
    order = np.lexsort((~ended, trial.time))
    censored_rows = np.flatnonzero(~ended[order])
    times, first, counts = np.unique(trial.time[order][censored_rows], return_index=True, return_counts=True)
    starts = censored_rows[first]
    turn = 2 * np.unique(trial.time, return_inverse=True)[1] + ~ended
    coefficients = fit_cox(turn, ~ended, design, ridge=RIDGE, ties="breslow").coefficients
    risk = np.exp(design @ coefficients)
    # Breslow's steps, corrected for ties so that with equal risks this is the Kaplan-Meier estimate.
    share = np.minimum(counts / (len(trial) - starts), 1 - 1e-9)
    steps = counts / np.cumsum(risk[order][::-1])[::-1][starts] * -np.log1p(-share) / share
    return Censoring(times, np.r_[0.0, np.cumsum(steps)], risk, float(np.exp(coefficients[0])))
