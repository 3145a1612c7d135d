"""The Kaplan-Meier estimate of survival, which assumes no model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analysis.intervals import Interval

NORMAL_95 = 1.959964


@dataclass(frozen=True, eq=False)
class KaplanMeier:
    """A step function, from time zero through each event time."""

    times: np.ndarray
    survival: np.ndarray
    log_variance: np.ndarray  # Greenwood's variance of log survival
    follow_up: np.ndarray  # every patient's time, sorted

    def _step(self, times: Any) -> Any:
        return np.searchsorted(self.times, times, side="right") - 1

    def at(self, times: Any) -> Any:
        return self.survival[self._step(times)]

    def variance(self, times: Any) -> Any:
        return self.at(times) ** 2 * self.log_variance[self._step(times)]

    def interval(self, times: Any) -> Interval:
        """Survival with its pointwise 95% confidence interval, on the log(-log) scale."""
        survival = self.at(times)
        inside = (survival > 0) & (survival < 1)
        error = np.sqrt(self.log_variance[self._step(times)]) / -np.log(np.where(inside, survival, 0.5))
        power = np.exp(NORMAL_95 * error)
        return Interval(survival, survival**power, survival ** (1 / power))

    def at_risk(self, times: Any) -> Any:
        return len(self.follow_up) - np.searchsorted(self.follow_up, times, side="left")

    @property
    def median(self) -> float | None:
        """When survival falls to a half; None if it does not.

        Where it rests at exactly a half before falling further, this is the middle of that stretch, as in R.
        """
        reached, passed = (self.times[self.survival < 0.5 + slack] for slack in (1e-9, -1e-9))
        if not len(reached):
            return None
        return float((reached[0] + passed[0]) / 2 if len(passed) else reached[0])


def kaplan_meier(time: np.ndarray, event: np.ndarray) -> KaplanMeier:
    follow_up = np.sort(time)
    times, events = np.unique(time[event], return_counts=True)
    at_risk = (len(time) - np.searchsorted(follow_up, times, side="left")).astype(float)
    left = at_risk - events
    greenwood = np.divide(events, at_risk * left, out=np.zeros(len(times)), where=left > 0)
    return KaplanMeier(
        np.r_[0.0, times], np.r_[1.0, np.cumprod(left / at_risk)], np.r_[0.0, np.cumsum(greenwood)], follow_up
    )
