"""The scales on which an effect is measured, and which way along each is a benefit."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analysis.intervals import Interval, blocks, summarise
from engine.data.trial import Trial
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

ROUND_TIMES = {
    "days": (7, 14, 30, 60, 90, 180, 365, 730, 1096, 1826, 3652),
    "weeks": (1, 2, 4, 8, 12, 26, 52, 104, 156, 260, 520),
    "months": (1, 2, 3, 6, 12, 18, 24, 36, 60, 120),
}


class Scale(StrEnum):
    TIME_RATIO = "time_ratio"
    LOG_TIME = "log_time"
    SURVIVAL_GAIN = "survival_gain"
    RESTRICTED_MEAN_GAIN = "restricted_mean_gain"
    EXPECTED_TIME_GAIN = "expected_time_gain"


@dataclass(frozen=True)
class Measure:
    """A scale, with the horizon (in the trial's time unit) at which absolute benefit is read.

    The time ratio and log time compare treated with control as they are, so for a good event a benefit
    lies below 1 and 0. The three gains are positive for a benefit whatever the event.
    """

    scale: Scale
    horizon: float

    def __post_init__(self) -> None:
        if not 0 < self.horizon < np.inf:
            raise InputError(f"The horizon must be a time above zero, but it is {self.horizon}.")

    @property
    def is_ratio(self) -> bool:
        return self.scale == Scale.TIME_RATIO

    @property
    def is_relative(self) -> bool:
        """Whether this is θ itself, as a ratio or its logarithm."""
        return self.scale in (Scale.TIME_RATIO, Scale.LOG_TIME)

    @property
    def uses_horizon(self) -> bool:
        return self.scale in (Scale.SURVIVAL_GAIN, Scale.RESTRICTED_MEAN_GAIN)

    @property
    def no_effect(self) -> float:
        return 1.0 if self.is_ratio else 0.0

    def on(self, scale: Scale) -> Measure:
        return Measure(scale, self.horizon)

    @property
    def canonical(self) -> Measure:
        """One measure for all that have the same `draws_on`, so that they can share remembered results."""
        return self if self.uses_horizon else Measure(Scale.LOG_TIME if self.is_relative else self.scale, 1.0)

    def direction(self, trial: Trial) -> int:
        """1 if larger values on this scale are better for the patient, otherwise -1."""
        return benefit_sign(trial) if self.is_relative else 1

    def shown(self, values: Any) -> Any:
        """Values from `draws_on` as a reader sees them: a log ratio becomes a ratio."""
        return np.exp(values) if self.is_ratio else values

    def summarise(self, draws: np.ndarray) -> Interval:
        """Summarise draws from `draws_on`, or their averages or differences, as a reader sees them."""
        return Interval(*(self.shown(part) for part in summarise(draws)))


def benefit_sign(trial: Trial) -> int:
    """1 if a later event is a benefit; -1 for a good event, such as recovery, where sooner is."""
    return -1 if trial.event_is_good else 1


def favourable(trial: Trial, survival: Any) -> Any:
    """The chance of the good outcome, given the chance of no event yet."""
    return 1 - survival if trial.event_is_good else survival


def probability_of_benefit(trial: Trial, effect: np.ndarray) -> Any:
    """The share of draws (axis 0) of θ that favour treatment. A θ of exactly zero is no benefit."""
    return (effect < 0 if trial.event_is_good else effect > 0).mean(axis=0)


def draws_on(fit: Fit, measure: Measure, x: np.ndarray | None = None) -> np.ndarray:
    """Effects as (draws, patients) float32, for the trial's patients or the rows of `x`. Read-only.

    Zero always means no effect: the time ratio comes as its logarithm, so that averages of ratios are
    geometric and agree with log time. `Measure.summarise` and `Measure.shown` turn it back.
    """
    return measured(fit, measure, *fit.predict(x))


def measured(fit: Fit, measure: Measure, control: np.ndarray, effect: np.ndarray) -> np.ndarray:
    """`draws_on` for a prediction already made: (draws, patients) of control log time and of θ."""
    if measure.is_relative:
        return effect
    if measure.uses_horizon:
        restricted = measure.scale == Scale.RESTRICTED_MEAN_GAIN
        gain = fit.residuals.gain(measure.horizon, control, effect, restricted=restricted)
    else:
        gain = np.empty_like(effect)
        log_mean = fit.residuals.log_mean_exp.astype(np.float32)[:, None]
        for rows in blocks(*effect.shape):
            gain[rows] = np.exp(control[rows] + log_mean[rows]) * np.expm1(effect[rows])
    return np.negative(gain, out=gain) if fit.trial.event_is_good else gain


def arm_follow_up_limit(trial: Trial, treated: bool) -> float:
    """The last time at which an arm has ten patients in follow-up, or a tenth of a small arm."""
    times = np.sort(trial.time[trial.arm == treated])
    return float(times[-min(10, int(np.ceil(len(times) / 10)))])


def follow_up_limit(trial: Trial) -> float:
    """The last time at which both arms have enough patients in follow-up to be compared."""
    return min(arm_follow_up_limit(trial, treated) for treated in (False, True))


def default_horizon(trial: Trial) -> float:
    """The latest round time at which a quarter of each arm is still in follow-up."""
    latest = min(
        float(np.quantile(trial.time[trial.arm == treated], 0.75, method="lower"))
        for treated in (False, True)
    )
    usual = ROUND_TIMES.get(trial.time_unit, ())
    if usual and usual[0] <= latest <= 2 * usual[-1]:
        return float(max(time for time in usual if time <= latest))
    power = int(np.floor(np.log10(latest)))
    candidates = (float(f"{digit}e{exponent}") for digit in (1, 2, 3, 5) for exponent in (power - 1, power))
    return max(time for time in candidates if time <= latest)


def default_measure(trial: Trial) -> Measure:
    return Measure(Scale.TIME_RATIO, default_horizon(trial))
