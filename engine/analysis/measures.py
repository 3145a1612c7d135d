"""The scales on which an effect is measured, and which way along each is a benefit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from engine.analysis.intervals import Interval, summarise
from engine.analysis.outcome_spread import chance_of_passing
from engine.caching import held, memo
from engine.data.trial import Trial
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.posterior.curves import Curves, Predictions
    from engine.posterior.fit import Fit
    from engine.posterior.outcomes import BinaryPredictions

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
    ODDS_RATIO = "odds_ratio"  # these three are of yes
    RISK_DIFFERENCE = "risk_difference"
    RISK_RATIO = "risk_ratio"
    MEAN_DIFFERENCE = "mean_difference"
    THRESHOLD_GAIN = "threshold_gain"  # in the chance of a measurement at the threshold, or better


_AT_A_HORIZON = (Scale.HAZARD_RATIO, Scale.SURVIVAL_GAIN, Scale.RESTRICTED_MEAN_GAIN)
TIME_SCALES = (
    Scale.TIME_RATIO,
    Scale.LOG_TIME,
    Scale.SURVIVAL_GAIN,
    Scale.RESTRICTED_MEAN_GAIN,
    Scale.EXPECTED_TIME_GAIN,
    Scale.HAZARD_RATIO,
)
_SCALES = {  # for each kind of outcome, the model's own first
    "time": _AT_A_HORIZON,
    "binary": (Scale.ODDS_RATIO, Scale.RISK_DIFFERENCE, Scale.RISK_RATIO),
    "measured": (Scale.MEAN_DIFFERENCE, Scale.THRESHOLD_GAIN),
}
_ABSOLUTE = {"time": Scale.SURVIVAL_GAIN, "binary": Scale.RISK_DIFFERENCE, "measured": Scale.MEAN_DIFFERENCE}
_RISE_WITH_THE_EVENT = (Scale.HAZARD_RATIO, *_SCALES["binary"])
_RISE_WITH_TIME_OR_VALUE = (Scale.TIME_RATIO, Scale.LOG_TIME, Scale.MEAN_DIFFERENCE)


@dataclass(frozen=True)
class Measure:
    """A scale, with the horizon (in the trial's time unit) or the threshold that it may need.

    Ratios, log time and differences compare treated with control as they are, so `direction` says which side
    is a benefit. The gains are positive for a benefit whatever the outcome.
    """

    scale: Scale
    horizon: float = 1.0
    threshold: float | None = None  # None for `default_threshold`

    def __post_init__(self) -> None:
        if not 0 < self.horizon < np.inf:
            raise InputError(f"The horizon must be a time above zero, but it is {self.horizon}.")
        if self.threshold is not None and not np.isfinite(self.threshold):
            raise InputError(f"The threshold must be a number, but it is {self.threshold}.")

    @property
    def is_ratio(self) -> bool:
        return self.scale in (Scale.TIME_RATIO, Scale.HAZARD_RATIO, Scale.ODDS_RATIO, Scale.RISK_RATIO)

    @property
    def is_relative(self) -> bool:
        """Whether this is a ratio or the logarithm of one, and no absolute gain."""
        return self.is_ratio or self.scale == Scale.LOG_TIME

    @property
    def is_chance(self) -> bool:
        """Whether this is a difference between two chances, to be shown in percentage points."""
        return self.scale in (Scale.SURVIVAL_GAIN, Scale.RISK_DIFFERENCE, Scale.THRESHOLD_GAIN)

    @property
    def drifts_with_risk(self) -> bool:
        """Whether this ratio differs with baseline risk, even if the model's own effect does not."""
        return self.scale in (Scale.HAZARD_RATIO, Scale.RISK_RATIO)

    @property
    def is_time_ratio(self) -> bool:
        """Whether this is θ itself, as a ratio or its logarithm."""
        return self.scale in (Scale.TIME_RATIO, Scale.LOG_TIME)

    @property
    def uses_horizon(self) -> bool:
        return self.scale in _AT_A_HORIZON

    @property
    def no_effect(self) -> float:
        return 1.0 if self.is_ratio else 0.0

    def on(self, scale: Scale) -> Measure:
        return replace(self, scale=scale)

    @property
    def canonical(self) -> Measure:
        """One measure for all that have the same `draws_on`, so that they can share remembered results."""
        return Measure(
            Scale.LOG_TIME if self.is_time_ratio else self.scale,
            self.horizon if self.uses_horizon else 1.0,
            self.threshold if self.scale == Scale.THRESHOLD_GAIN else None,
        )

    def threshold_in(self, trial: Trial) -> float:
        return default_threshold(trial) if self.threshold is None else self.threshold

    def direction(self, trial: Trial) -> int:
        """1 if larger values on this scale are better for the patient, otherwise -1."""
        if self.scale in _RISE_WITH_THE_EVENT:
            return -benefit_sign(trial)
        return benefit_sign(trial) if self.scale in _RISE_WITH_TIME_OR_VALUE else 1

    def as_benefit(self, trial: Trial, values: Any) -> Any:
        """Values from `draws_on`, or an `Interval` of them, signed so that a benefit is positive."""
        return values if self.direction(trial) > 0 else _taken_from(0, values)

    def shown(self, values: Any) -> Any:
        """Values from `draws_on` as a reader sees them: a log ratio becomes a ratio."""
        return np.exp(values) if self.is_ratio else values

    def summarise(self, draws: np.ndarray) -> Interval:
        """Summarise draws from `draws_on`, or their averages or differences, as a reader sees them."""
        return Interval(*(self.shown(part) for part in summarise(draws)))


def benefit_sign(trial: Trial) -> int:
    """1 if a later event, no, or a higher measurement is a benefit; otherwise -1."""
    return -1 if trial.event_is_good else 1


def favourable(trial: Trial, survival: Any) -> Any:
    """The chance of the good outcome, given the chance of no event yet. Either may be an `Interval`."""
    return _taken_from(1, survival) if trial.event_is_good else survival


def good_chance(trial: Trial, expected: Any) -> Any:
    """The chance of the good outcome, given `Predictions.expected`. A measurement's mean stays as it is."""
    return favourable(trial, expected) if trial.has_time else reported(trial, expected)


def reports_bad_outcome(trial: Trial) -> bool:
    """Whether results show the chance of a bad event, and not that of being spared it.

    They do for yes or no, and where events compete, since to have been spared one may be to have died.
    """
    return (trial.kind == "binary" or trial.competing is not None) and not trial.event_is_good


def reported(trial: Trial, favourable_chance: Any) -> Any:
    """The figure that results show, given `good_chance`."""
    return _taken_from(1, favourable_chance) if reports_bad_outcome(trial) else favourable_chance


def reported_survival(trial: Trial, survival: Any) -> Any:
    """The share that results show, given that with no event yet."""
    return reported(trial, favourable(trial, survival))


def shown_outcome(trial: Trial, expected: Any) -> Any:
    """The figure that results show, given `Predictions.expected`."""
    return reported_survival(trial, expected) if trial.has_time else expected


def _taken_from(whole: float, part: Any) -> Any:
    if isinstance(part, Interval):
        return Interval(whole - part.mean, whole - part.high, whole - part.low)
    return whole - part


def scales_of(fit: Fit) -> tuple[Scale, ...]:
    """The scales that a fit's model can report, its own first."""
    return TIME_SCALES if fit.has_time_ratio else _SCALES[fit.trial.kind]


def require_scale(fit: Fit, scale: Scale) -> None:
    if scale not in scales_of(fit):
        name = scale.replace("_", " ")
        reason = (
            f"The {fit.settings.model} model has no {name} here, as the effect may change over follow-up"
            if fit.trial.has_time and scale in TIME_SCALES
            else f"This kind of outcome has no {name}"
        )
        raise InputError(f"{reason}. Choose one of: {', '.join(scales_of(fit))}.")


def relative_measure(fit: Fit, horizon: float | None = None) -> Measure:
    """The time ratio or, for a model that has none, the hazard ratio, odds ratio or mean difference."""
    return Measure(scales_of(fit)[0], default_horizon(fit.trial) if horizon is None else horizon)


def absolute_measure(trial: Trial, horizon: float | None = None) -> Measure:
    """The survival gain, risk difference or mean difference."""
    return Measure(_ABSOLUTE[trial.kind], default_horizon(trial) if horizon is None else horizon)


def benefit_measure(fit: Fit, measure: Measure | None) -> Measure:
    """The measure whose sign says who benefits on `measure`; by default, on `absolute_measure`.

    With one time ratio every scale has the sign of θ, which unlike a gain cannot round to zero.
    """
    return Measure(Scale.LOG_TIME) if fit.has_time_ratio else measure or absolute_measure(fit.trial)


def probability_of_benefit(fit: Fit, measure: Measure | None, predictions: Predictions) -> np.ndarray:
    """(patients,): the share of draws that favour treatment. An effect of exactly zero is no benefit."""
    measure = benefit_measure(fit, measure)
    return share_favouring(fit, measure, measured(fit, measure, predictions))


def share_favouring(fit: Fit, measure: Measure, draws: np.ndarray) -> np.ndarray:
    return (draws > 0 if measure.direction(fit.trial) > 0 else draws < 0).mean(axis=0)


def draws_on(fit: Fit, measure: Measure, x: np.ndarray | None = None) -> np.ndarray:
    """Effects as (draws, patients) float32, for the trial's patients or the rows of `x`. Read-only.

    Zero always means no effect: a ratio comes as its logarithm, so that averages of ratios are geometric
    and agree with log time. `Measure.summarise` and `Measure.shown` turn it back.
    """
    own = fit.predictions(x)
    if x is not None or measure.is_time_ratio or measure.scale == Scale.ODDS_RATIO:  # which the model keeps
        return measured(fit, measure, own)
    draws = held(own, measure.canonical, lambda: measured(fit, measure, own), fit.kept * len(fit.trial))
    draws.flags.writeable = False
    return draws


def measured(fit: Fit, measure: Measure, predictions: Predictions) -> np.ndarray:
    """`draws_on` for predictions already made."""
    require_scale(fit, measure.scale)
    curves, binary = cast("Curves", predictions), cast("BinaryPredictions", predictions)
    match measure.scale:
        case Scale.TIME_RATIO | Scale.LOG_TIME:
            return predictions.relative_effect(measure.horizon)
        case Scale.HAZARD_RATIO:
            return curves.log_hazard_ratio(measure.horizon)
        case Scale.ODDS_RATIO:
            return binary.log_odds_ratio()
        case Scale.RISK_RATIO:
            return binary.log_risk_ratio()
        case Scale.RISK_DIFFERENCE | Scale.MEAN_DIFFERENCE:
            return predictions.difference()
        case Scale.THRESHOLD_GAIN:
            threshold = measure.threshold_in(fit.trial)
            control, treated = (chance_of_passing(fit, predictions, arm, threshold) for arm in (0, 1))
            return np.subtract(treated, control, out=treated)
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


def outcome_deviation(trial: Trial) -> float:
    """The standard deviation of an outcome that is not a time."""
    return float(cast(np.ndarray, trial.outcome).std())


@memo
def default_threshold(trial: Trial) -> float:
    """A round value that about half of the patients pass, or as near to half as ties allow."""
    values = benefit_sign(trial) * np.sort(cast(np.ndarray, trial.outcome))[:: benefit_sign(trial)]

    def imbalance(thresholds: np.ndarray) -> np.ndarray:
        return np.abs(np.searchsorted(values, thresholds) / len(values) - 0.5)

    best = values[imbalance(values).argmin()]
    coarsest = -int(np.ceil(np.log10(np.ptp(values) or 1)))
    rounded = np.array([*(round(best, digits) for digits in range(coarsest, coarsest + 8)), best])
    is_close = imbalance(rounded) <= min(imbalance(best) + 0.05, max(imbalance(best), 0.49))
    return float(benefit_sign(trial) * rounded[is_close.argmax()]) + 0.0


def default_measure(trial: Trial) -> Measure:
    return Measure(Scale.TIME_RATIO, default_horizon(trial)) if trial.has_time else absolute_measure(trial)
