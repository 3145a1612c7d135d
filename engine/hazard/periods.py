"""Cuts follow-up into periods of constant baseline hazard, and groups them into a few epochs.

The baseline and the average effect may change from period to period, and what covariates do from epoch to
epoch.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

MOST_PERIODS, FEWEST_PERIODS, EVENTS_A_PERIOD = 24, 4, 6
EPOCHS, EVENTS_AN_EPOCH = 5, 15
LONGEST_SHARE = 1 / 6  # of follow-up, so that the hazard can die away in a long quiet stretch


class Periods(NamedTuple):
    """Period k runs from just after knots[k] to knots[k + 1]."""

    knots: np.ndarray  # (periods + 1,) from zero to the end of follow-up
    epoch: np.ndarray  # (periods,) int32, ascending from zero
    events: np.ndarray  # (periods,) float64: how many the trial had in each

    @property
    def epochs(self) -> int:
        return int(self.epoch[-1]) + 1

    def containing(self, time: np.ndarray | float) -> np.ndarray:
        """The period of each time. The last also stands for all later times."""
        return np.searchsorted(self.knots[1:-1], time, side="left")

    def exposure(self, time: np.ndarray | float) -> np.ndarray:
        """(..., periods): how long someone followed to `time` spends in each."""
        widths = np.r_[np.diff(self.knots[:-1]), np.inf]
        return np.clip(np.asarray(time, float)[..., None] - self.knots[:-1], 0, widths)


class Outcomes(NamedTuple):
    """A yes-or-no outcome is one period of length one, at a frailty variance of one.

    The chance of no event is then 1 / (1 + H), so H is the odds, and the model is a logistic one.
    """

    time: np.ndarray
    at_risk: np.ndarray  # the same, with tied events spread back
    event: np.ndarray
    arm: np.ndarray  # int64, from zero
    has_time: bool
    # The sampler mixes best when events are the rarer answer. If that is "no", it samples the odds of "no",
    # and the kept draws are turned back.
    is_reversed: bool = False

    def periods(self) -> Periods:
        if self.has_time:
            return cut(self.time, self.event)
        return Periods(np.array([0.0, 1.0]), np.zeros(1, np.int32), np.array([float(self.event.sum())]))


def _previous_times(time: np.ndarray, at: np.ndarray) -> np.ndarray:
    distinct = np.unique(time)
    return np.r_[0.0, distinct][np.searchsorted(distinct, at)]


def time_at_risk(time: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Tied events are spread back over the gap since the previous recorded time, as in a life table.

    Otherwise the curve would miss the foot of each tall step, where times are whole months or visits.
    """
    _, tie, counts = np.unique(time[event], return_inverse=True, return_counts=True)
    gap, at_risk = time[event] - _previous_times(time, time[event]), time.copy()
    at_risk[event] -= gap * (1 - 1 / counts[tie]) / 2
    return at_risk


def cut(time: np.ndarray, event: np.ndarray) -> Periods:
    """At quantiles of the event times, with further cuts early, round bunched events, and in long gaps."""
    seen, end = np.sort(time[event]), time.max()
    count = int(np.clip(len(seen) // EVENTS_A_PERIOD, FEWEST_PERIODS, MOST_PERIODS))
    shares = np.r_[0, 1 / 3, np.arange(1, count), count - 1 / 3] / count
    distinct, ties = np.unique(seen, return_counts=True)
    bunched = distinct[ties > max(len(seen) / count / 2, 2)]
    quantiles = np.quantile(seen, shares, method="lower")
    knots = np.unique(np.r_[0, quantiles, bunched, _previous_times(time, bunched), end])
    knots = np.unique(np.r_[knots, *(_fill(time, *pair) for pair in pairwise(knots))])
    events = np.bincount(np.searchsorted(knots[1:-1], seen), minlength=len(knots) - 1).astype(float)
    epochs = int(np.clip(len(seen) // EVENTS_AN_EPOCH, 1, EPOCHS))
    progress = (events.cumsum() - events / 2) / len(seen)
    # A period with no events joins its neighbour: alone, it would be an epoch that no event informs.
    progress = np.maximum.accumulate(np.where(events > 0, progress, progress[events > 0][0]))
    return Periods(
        knots, np.unique((progress * epochs).astype(int), return_inverse=True)[1].astype(np.int32), events
    )


def _fill(time: np.ndarray, start: float, stop: float) -> np.ndarray:
    """Cuts within a long period. They are recorded times, so that none parts an event from its exposure."""
    pieces = int(np.ceil((stop - start) / (LONGEST_SHARE * time.max())))
    return _previous_times(time, np.linspace(start, stop, pieces + 1)[1:-1])
