"""A trial's outcomes as the flexible model takes them: events and time at risk.

A yes-or-no outcome is one period of length one, at a frailty variance of one. The chance of no event is then
1 / (1 + H), so H is the odds, and the model is a logistic one.
"""

from typing import NamedTuple

import numpy as np

from engine.data.trial import Trial
from engine.hazard.periods import Periods, cut, time_at_risk


class Outcomes(NamedTuple):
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


def outcomes_of(trial: Trial, arm: np.ndarray | None = None) -> Outcomes:
    """`arm` numbers each patient's from zero, for a trial of more than two."""
    arm = np.asarray(trial.arm if arm is None else arm, np.int64)
    if trial.has_time:
        return Outcomes(trial.time, time_at_risk(trial.time, trial.event), trial.event, arm, True)
    is_reversed = bool(0.5 < trial.event.mean() < 1)
    return Outcomes(trial.time, trial.time, trial.event ^ is_reversed, arm, False, is_reversed)
