"""Figures that a trial shows with no model. None stands for one that its data cannot give."""

from collections.abc import Callable

from dashboard.wording import numbers, scales
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.data.trial import Trial

NOT_ESTIMABLE = "too few events"
NOT_FOLLOWED = "follow-up too short"


def estimator(trial: Trial) -> str:
    return "Kaplan-Meier" if trial.competing is None else "Aalen-Johansen"


def outcome_title(trial: Trial, horizon: float) -> str:
    """Alive at 5 years; Reached recovery by 28 days."""
    when = numbers.horizon(trial, horizon)
    if trial.event_is_good:
        return f"Reached {trial.event_name} by {when}"
    return f"{scales.survival_title(trial)} at {when}"


def ratio(value: float) -> str:
    return numbers.fixed(value, 2) if value >= 0.01 else numbers.number(value, 1)


def cell(values: Interval | None, write: Callable[[float], str]) -> str:
    return NOT_FOLLOWED if values is None else numbers.interval(values, write)


def effect_cell(measure: Measure, values: Interval | None) -> str:
    if measure.is_ratio:
        return NOT_ESTIMABLE if values is None else numbers.interval(values, ratio)
    return NOT_FOLLOWED if values is None else numbers.effect_interval(measure, values)
