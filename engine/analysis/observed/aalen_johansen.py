"""Cumulative incidence where other events may come first (Aalen and Johansen 1978).

Variances are by the delta method. With no competing event they are Greenwood's, and the incidence is one
less Kaplan-Meier.
"""

from dataclasses import dataclass

import numpy as np

from engine.analysis.kaplan_meier import KaplanMeier


@dataclass(frozen=True, eq=False)
class CumulativeIncidence:
    times: np.ndarray  # each time at which an event of either kind happened
    at_risk: np.ndarray
    hazard: np.ndarray  # the share of those at risk who had the event
    any_hazard: np.ndarray  # the same for either kind
    follow_up: np.ndarray  # every patient's time, sorted

    @property
    def _free_before(self) -> np.ndarray:
        return np.r_[1.0, np.cumprod(1 - self.any_hazard)][:-1]

    @property
    def _incidence(self) -> np.ndarray:
        return np.cumsum(self._free_before * self.hazard)

    def _variance_terms(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A time adds a × now² - 2b × now × later + c × later² to the variance of a sum over the steps.

        `now` is the weight of its own step in that sum, and `later` is what all later steps add to it.
        """
        free, left = self._free_before, 1 - self.any_hazard
        return (
            free**2 * self.hazard * (1 - self.hazard) / self.at_risk,
            free * self.hazard / self.at_risk,
            np.divide(self.any_hazard, left * self.at_risk, out=np.zeros(len(left)), where=left > 0),
        )

    def complement(self) -> KaplanMeier:
        """One less the incidence, in the form in which Kaplan-Meier curves are drawn and compared."""
        incidence, (a, b, c) = self._incidence, self._variance_terms()
        variance = (
            np.cumsum(a + 2 * b * incidence + c * incidence**2)
            - 2 * incidence * np.cumsum(b + c * incidence)
            + incidence**2 * np.cumsum(c)
        )
        steps = self.hazard > 0
        spared = np.where(incidence < 1 - 1e-12, 1 - incidence, 0)[steps]
        relative = np.maximum(variance[steps], 0) / np.where(spared > 0, spared, np.inf) ** 2
        return KaplanMeier(
            np.r_[0.0, self.times[steps]], np.r_[1.0, spared], np.r_[0.0, relative], self.follow_up
        )

    def time_lost(self, horizon: float) -> tuple[float, float]:
        """The area under the incidence up to the horizon, and its variance.

        With no competing event, the horizon less this is the restricted mean survival time.
        """
        now = np.maximum(horizon - self.times, 0)
        lost = self._free_before * self.hazard * now
        later, (a, b, c) = lost.sum() - np.cumsum(lost), self._variance_terms()
        return float(lost.sum()), max(float(np.sum(a * now**2 - 2 * b * now * later + c * later**2)), 0.0)


def aalen_johansen(
    time: np.ndarray, event: np.ndarray, competing: np.ndarray | None = None
) -> CumulativeIncidence:
    """`event` and `competing` are (patients,) bool; a patient with neither is censored."""
    ended = event if competing is None else event | competing
    follow_up = np.sort(time)
    times, position, endings = np.unique(time[ended], return_inverse=True, return_counts=True)
    at_risk = (len(time) - np.searchsorted(follow_up, times)).astype(float)
    events = np.bincount(position, event[ended], len(times))
    return CumulativeIncidence(times, at_risk, events / at_risk, endings / at_risk, follow_up)
