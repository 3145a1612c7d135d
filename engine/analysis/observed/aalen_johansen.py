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
    time: np.ndarray  # these four are for each patient
    event: np.ndarray
    ended: np.ndarray  # by an event of either kind
    weights: np.ndarray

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
            np.r_[0.0, self.times[steps]], np.r_[1.0, spared], np.r_[0.0, relative], np.sort(self.time)
        )

    def time_lost(self, horizon: float) -> tuple[float, float]:
        """The area under the incidence up to the horizon, and its variance.

        With no competing event, the horizon less this is the restricted mean survival time.
        """
        now = np.maximum(horizon - self.times, 0)
        lost = self._free_before * self.hazard * now
        later, (a, b, c) = lost.sum() - np.cumsum(lost), self._variance_terms()
        return float(lost.sum()), max(float(np.sum(a * now**2 - 2 * b * now * later + c * later**2)), 0.0)

    def influence(self, now: np.ndarray) -> np.ndarray:
        """(patients,): what each adds to the sum of the incidence's steps, weighted by `now` (times,).

        It is the sum's derivative by the log of the patient's weight: the infinitesimal jackknife.
        """
        steps, left = self._free_before * self.hazard * now, 1 - self.any_hazard
        own = self._free_before * now / self.at_risk
        later = np.divide(steps.sum() - steps.cumsum(), left * self.at_risk, out=0 * left, where=left > 1e-12)
        own, later, expected = (
            np.r_[0.0, values][np.searchsorted(self.times, self.time, side="right")]
            for values in (own, later, np.cumsum(own * self.hazard - later * self.any_hazard))
        )
        return self.weights * (self.event * own - self.ended * later - expected)


def aalen_johansen(
    time: np.ndarray,
    event: np.ndarray,
    competing: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> CumulativeIncidence:
    """`event` and `competing` are (patients,) bool; a patient with neither is censored."""
    ended = event if competing is None else event | competing
    weights = np.ones(len(time)) if weights is None else weights
    times, moment = np.unique(time, return_inverse=True)
    leaving, events, endings = (np.bincount(moment, weights * own, len(times)) for own in (1, event, ended))
    steps, at_risk = endings > 0, leaving[::-1].cumsum()[::-1]
    hazard, any_hazard = (count[steps] / at_risk[steps] for count in (events, endings))
    return CumulativeIncidence(times[steps], at_risk[steps], hazard, any_hazard, time, event, ended, weights)
