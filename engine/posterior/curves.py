"""The one face that every model shows: what it predicts for its patients under each arm.

Nothing above this package may look behind it. A model supplies a `Posterior`, which makes `Predictions`.
Where the outcome is a time, those are `Curves`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, Self, TypeVar

import numpy as np

from engine.arrays import group_means_of
from engine.data.trial import Trial

CONTROL, TREATED = 0, 1
ARMS = (CONTROL, TREATED)

Selection = np.ndarray | slice  # of patients: their positions, or a mask


class Predictions(ABC):
    """Some patients' outcomes in every kept draw. Results are (draws, patients) float32 unless they say not.

    Differences are treated less control. An outcome that is not a time ignores `horizon`.
    """

    kept: int  # draws
    patients: int

    @property
    @abstractmethod
    def parameters(self) -> tuple[np.ndarray, ...]:
        """What sets these patients apart, each (..., draws, patients). Only the model knows their meaning."""

    @abstractmethod
    def with_parameters(self, parameters: Sequence[np.ndarray]) -> Self:
        """The same model's predictions for other patients."""

    def take(self, patients: Selection) -> Self:
        return self.with_parameters([np.ascontiguousarray(part[..., patients]) for part in self.parameters])

    @abstractmethod
    def expected(self, arm: int, horizon: float = 1.0) -> np.ndarray:
        """Survival at the horizon, the chance of yes, or the mean of a measurement."""

    @abstractmethod
    def difference(self, horizon: float = 1.0) -> np.ndarray:
        """In `expected`. The caller may change the result."""

    @abstractmethod
    def relative_effect(self, horizon: float = 1.0) -> np.ndarray:
        """The model's own effect: positive for a later event, lower odds of yes or a higher measurement.

        It is the same for all patients unless a covariate modifies it, whereas gains and other ratios also
        differ with baseline risk. So claims that the relative effect varies rest on this.
        """

    @abstractmethod
    def prognostic_index(self, arm: int) -> np.ndarray:
        """(patients,) float64: a posterior mean that runs the same way as `relative_effect`."""

    @abstractmethod
    def likelihood_of(self, trial: Trial) -> np.ndarray:
        """Of each one's outcome on their own arm, where these are the trial's patients."""

    def expected_by_draws(self, arm: int, horizon: float) -> Callable[[slice], np.ndarray]:
        """`expected`, a few draws at a time. A model that can should never make the whole matrix."""
        return self.expected(arm, horizon).__getitem__

    def mean_expected(self, arm: int, horizon: float, masks: Sequence[np.ndarray]) -> np.ndarray:
        """(draws, masks) float64: the mean over all of each mask's patients, or zero if it has none."""
        return group_means_of(self.expected_by_draws(arm, horizon), self.kept, masks)


class Curves(Predictions):
    """Predictions of a time to an event. Survival is the chance of not having had the event."""

    extrapolates: bool  # whether the model has a tail of its own beyond follow-up

    def expected(self, arm: int, horizon: float = 1.0) -> np.ndarray:
        return self.survival(arm, horizon)

    def difference(self, horizon: float = 1.0) -> np.ndarray:
        return self.survival_gain(horizon)

    def likelihood_of(self, trial: Trial) -> np.ndarray:
        return self.likelihood(trial.arm, trial.time, trial.event)

    @abstractmethod
    def survival(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        """At one time, or at each patient's own. One patient may be given many times, one a column."""

    @abstractmethod
    def restricted_mean(self, arm: int, horizon: float) -> np.ndarray:
        """E min(T, horizon)."""

    @abstractmethod
    def log_median(self, arm: int) -> np.ndarray:
        """Infinite where the curve stays above a half to the end of follow-up, unless `extrapolates`."""

    @abstractmethod
    def density(self, arm: int, time: np.ndarray) -> np.ndarray:
        """Of log time, at each patient's own time."""

    @abstractmethod
    def typical_log_time(self, arm: int) -> np.ndarray:
        """(patients,) float64: the model's point prediction of log time."""

    @abstractmethod
    def average_survival(self, arm: int, times: np.ndarray, patients: np.ndarray | None = None) -> np.ndarray:
        """(draws, times): the mean curve of all the patients, or of those in a mask."""

    @abstractmethod
    def average_log_median(self, arm: int, patients: np.ndarray | None = None) -> np.ndarray:
        """(draws,): where `average_survival` passes a half."""

    @abstractmethod
    def draw_beyond(
        self, draw: int, patients: np.ndarray, arm: np.ndarray, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Event times for the patients in a mask, given each one's arm and a time that they outlived."""

    def hazards_by_draws(self, arm: int, times: np.ndarray) -> Callable[[slice], np.ndarray]:
        """-log S as (draws, times, patients), a few draws at a time. A model of one cause must give it."""
        raise NotImplementedError

    def expected_survival(self, arm: int, times: np.ndarray, masks: Sequence[np.ndarray]) -> np.ndarray:
        """(masks, times): the posterior mean of each mask's `average_survival`."""
        return np.array([self.average_survival(arm, times, mask).mean(axis=0) for mask in masks])

    def survival_gain(self, horizon: float) -> np.ndarray:
        return self.survival(TREATED, horizon) - self.survival(CONTROL, horizon)

    def restricted_mean_gain(self, horizon: float) -> np.ndarray:
        return self.restricted_mean(TREATED, horizon) - self.restricted_mean(CONTROL, horizon)

    def expected_time_gain(self) -> np.ndarray:
        raise NotImplementedError("only a model that `extrapolates` has an expected time")

    def log_hazard_ratio(self, horizon: float) -> np.ndarray:
        """The ratio of cumulative hazards, log S₁ / log S₀: the hazard ratio, where that is constant."""
        treated, control = (self.log_cumulative_hazard(arm, horizon) for arm in (TREATED, CONTROL))
        treated -= control
        return treated

    @abstractmethod
    def log_cumulative_hazard(self, arm: int, time: float) -> np.ndarray:
        """log(-log S), accurate even where S rounds to 0 or 1. The caller may change the result."""

    def likelihood(self, arm: np.ndarray, time: np.ndarray, event: np.ndarray) -> np.ndarray:
        """Given each patient's own arm: the density of their log time or, if censored, their survival."""
        by_arm = [np.where(event, self.density(own, time), self.survival(own, time)) for own in ARMS]
        return np.where(arm, by_arm[TREATED], by_arm[CONTROL])


Predicted = TypeVar("Predicted", bound=Predictions, covariant=True)


class Posterior(ABC, Generic[Predicted]):
    """A model's kept draws, for one outcome and two arms. Chains follow one another."""

    has_time_ratio = False  # then benefit has one sign, on every scale and at every horizon

    @property
    @abstractmethod
    def kept(self) -> int: ...

    @abstractmethod
    def predictions(self, x: np.ndarray) -> Predicted:
        """For (patients, covariates), encoded as in `Trial.x`."""

    def curves(self, x: np.ndarray) -> Predicted:
        return self.predictions(x)

    @abstractmethod
    def bytes_held(self, patients: int) -> int:
        """About how much memory the draws and so many patients' predictions take."""

    def traces(self) -> dict[str, np.ndarray]:
        """(draws,) of the model's own quantities on which convergence is judged, beside the effects."""
        return {}
