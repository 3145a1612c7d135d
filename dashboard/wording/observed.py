"""Figures that a trial shows with no model. None stands for one that its data cannot give."""

from collections.abc import Callable

from dashboard.wording import numbers
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, reports_bad_outcome
from engine.data.trial import Trial

NOT_ESTIMABLE = "too few events"
NOT_FOLLOWED = "follow-up too short"


def estimator(trial: Trial) -> str:
    return "Kaplan-Meier" if trial.competing is None else "Aalen-Johansen"


def time_before_or_lost(trial: Trial, horizon: float, restricted_mean: Interval) -> Interval:
    """The restricted mean or, where incidence is shown, the rest of the time up to the horizon."""
    mean, low, high = restricted_mean
    return (
        Interval(horizon - mean, horizon - high, horizon - low)
        if reports_bad_outcome(trial)
        else restricted_mean
    )


def time_name(trial: Trial) -> str:
    """Of `time_before_or_lost`."""
    return "time lost" if reports_bad_outcome(trial) else "restricted mean"


def ratio(value: float) -> str:
    return numbers.fixed(value, 2) if value >= 0.01 else numbers.number(value, 1)


def cell(values: Interval | None, write: Callable[[float], str]) -> str:
    return NOT_FOLLOWED if values is None else numbers.interval(values, write)


def effect_cell(measure: Measure, values: Interval | None) -> str:
    if measure.is_ratio:
        return NOT_ESTIMABLE if values is None else numbers.interval(values, ratio)
    return NOT_FOLLOWED if values is None else numbers.effect_interval(measure, values)
