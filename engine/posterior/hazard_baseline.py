"""The flexible model's baseline: a piecewise constant hazard for each arm, and a gamma frailty."""

import numpy as np

from engine.hazard.periods import Periods


class BaselineHazards:
    """The two arms' hazards for a patient whose relative risks are one."""

    def __init__(self, periods: Periods, hazard: np.ndarray, frailty_variance: float) -> None:
        """`hazard` is (draws, 2, periods)."""
        self.periods, self.hazard, self.variance = periods, hazard, frailty_variance
        self.in_epoch = periods.epoch[:, None] == np.arange(periods.epochs)

    def by_epoch(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        """(epochs, draws, times): the cumulative hazard that each epoch brings."""
        exposure = self.periods.exposure(np.atleast_1d(time))
        return np.array(
            [self.hazard[:, arm, own] @ exposure[:, own].T for own in self.in_epoch.T], np.float32
        )

    def marginal(self, conditional: np.ndarray) -> np.ndarray:
        """-log S, from the cumulative hazard at a frailty of one, which it overwrites."""
        if self.variance:
            conditional *= self.variance
            np.log1p(conditional, out=conditional)
            conditional /= self.variance
        return conditional

    def conditional(self, marginal: float | np.ndarray) -> float | np.ndarray:
        """The inverse of `marginal`."""
        return np.expm1(self.variance * marginal) / self.variance if self.variance else marginal

    def event_shares(self, horizon: float) -> np.ndarray:
        """(periods,): each one's share of the trial's events up to the horizon."""
        followed = np.minimum(self.periods.exposure(horizon) / np.diff(self.periods.knots), 1)
        events = followed * (self.periods.events + 1e-6)
        return events / events.sum()
