"""The scales on which an effect is measured, and which way along each is a benefit."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analysis.intervals import Interval, summarise
from engine.caching import held, memo
from engine.data.trial import Trial
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.posterior.curves import Curves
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
    HAZARD_RATIO = "hazard_ratio"  # of cumulative hazards up to the horizon


_ONE_TIME_RATIO = (Scale.TIME_RATIO, Scale.LOG_TIME, Scale.EXPECTED_TIME_GAIN)  # the scales that need it


@dataclass(frozen=True)
class Measure:
    """A scale, with the horizon (in the trial's time unit) at which absolute benefit is read.

    The ratios and log time compare treated with control as they are, so `direction` says which side is a
    benefit. The three gains are positive for a benefit whatever the event.
    """

    scale: Scale
    horizon: float

    def __post_init__(self) -> None:
        if not 0 < self.horizon < np.inf:
            raise InputError(f"The horizon must be a time above zero, but it is {self.horizon}.")

    @property
    def is_ratio(self) -> bool:
        return self.scale in (Scale.TIME_RATIO, Scale.HAZARD_RATIO)

    @property
    def is_relative(self) -> bool:
        """Whether this is a ratio or the logarithm of one, and no absolute gain."""
        return self.is_ratio or self.scale == Scale.LOG_TIME

    @property
    def is_time_ratio(self) -> bool:
        """Whether this is θ itself, as a ratio or its logarithm."""
        return self.scale in (Scale.TIME_RATIO, Scale.LOG_TIME)

    @property
    def uses_horizon(self) -> bool:
        return self.scale not in _ONE_TIME_RATIO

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
        if self.scale == Scale.HAZARD_RATIO:
            return -benefit_sign(trial)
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
    """The chance of the good outcome, given the chance of no event yet. Either may be an `Interval`."""
    return _one_less(survival) if trial.event_is_good else survival


def reports_bad_outcome(trial: Trial) -> bool:
    """Where events compete, to have been spared a bad one may be to have died, so its incidence is shown."""
    return trial.competing is not None and not trial.event_is_good


def reported(trial: Trial, favourable_chance: Any) -> Any:
    """The share that results show, given that with the good outcome."""
    return _one_less(favourable_chance) if reports_bad_outcome(trial) else favourable_chance


def reported_survival(trial: Trial, survival: Any) -> Any:
    """The share that results show, given that with no event yet."""
    return reported(trial, favourable(trial, survival))


def _one_less(chance: Any) -> Any:
    if isinstance(chance, Interval):
        return Interval(1 - chance.mean, 1 - chance.high, 1 - chance.low)
    return 1 - chance


def scales_of(fit: Fit) -> tuple[Scale, ...]:
    """The scales that a fit's model can report, its own relative one first."""
    if fit.has_time_ratio:
        return tuple(Scale)
    return Scale.HAZARD_RATIO, Scale.SURVIVAL_GAIN, Scale.RESTRICTED_MEAN_GAIN


def require_scale(fit: Fit, scale: Scale) -> None:
    if scale not in scales_of(fit):
        raise InputError(
            f"The {fit.settings.model} model has no {scale.replace('_', ' ')} here, as the effect may change "
            f"over follow-up. Choose one of: {', '.join(scales_of(fit))}."
        )


def relative_measure(fit: Fit, horizon: float | None = None) -> Measure:
    """The time ratio or, for a model that has none, the hazard ratio."""
    return Measure(scales_of(fit)[0], default_horizon(fit.trial) if horizon is None else horizon)


def benefit_measure(fit: Fit, measure: Measure | None) -> Measure:
    """The measure whose sign says who benefits on `measure`; by default, on the survival gain.

    With one time ratio every scale has the sign of θ, which unlike a gain cannot round to zero.
    """
    if fit.has_time_ratio:
        return Measure(Scale.LOG_TIME, 1.0)
    return measure or Measure(Scale.SURVIVAL_GAIN, default_horizon(fit.trial))


def probability_of_benefit(fit: Fit, measure: Measure | None, curves: Curves) -> np.ndarray:
    """(patients,): the share of draws that favour treatment. An effect of exactly zero is no benefit."""
    measure = benefit_measure(fit, measure)
    return share_favouring(fit, measure, measured(fit, measure, curves))


def share_favouring(fit: Fit, measure: Measure, draws: np.ndarray) -> np.ndarray:
    return (draws > 0 if measure.direction(fit.trial) > 0 else draws < 0).mean(axis=0)


def draws_on(fit: Fit, measure: Measure, x: np.ndarray | None = None) -> np.ndarray:
    """Effects as (draws, patients) float32, for the trial's patients or the rows of `x`. Read-only.

    Zero always means no effect: a ratio comes as its logarithm, so that averages of ratios are geometric
    and agree with log time. `Measure.summarise` and `Measure.shown` turn it back.
    """
    curves = fit.curves(x)
    if x is not None or measure.is_time_ratio:
        return measured(fit, measure, curves)
    draws = held(curves, measure.canonical, lambda: measured(fit, measure, curves), fit.kept * len(fit.trial))
    draws.flags.writeable = False
    return draws


def measured(fit: Fit, measure: Measure, curves: Curves) -> np.ndarray:
    """`draws_on` for curves already made."""
    require_scale(fit, measure.scale)
    match measure.scale:
        case Scale.TIME_RATIO | Scale.LOG_TIME:
            return curves.relative_effect(measure.horizon)
        case Scale.HAZARD_RATIO:
            return curves.log_hazard_ratio(measure.horizon)
        case Scale.SURVIVAL_GAIN:
            gain = curves.survival_gain(measure.horizon)
        case Scale.RESTRICTED_MEAN_GAIN:
            gain = curves.restricted_mean_gain(measure.horizon)
        case Scale.EXPECTED_TIME_GAIN:
            gain = curves.expected_time_gain()
    return np.negative(gain, out=gain) if fit.trial.event_is_good else gain


def arm_follow_up_limit(trial: Trial, treated: bool) -> float:
    """The last time at which an arm has ten patients in follow-up, or a tenth of a small arm."""
    times = np.sort(trial.time[trial.arm == treated])
    return float(times[-min(10, int(np.ceil(len(times) / 10)))])


@memo
def follow_up_limit(trial: Trial) -> float:
    """The last time at which both arms have enough patients in follow-up to be compared."""
    return min(arm_follow_up_limit(trial, treated) for treated in (False, True))


@memo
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
