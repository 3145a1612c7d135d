"""What each scale is called and what it means, in the trial's own terms."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dashboard.wording import numbers
from dashboard.wording.outcomes import had as had
from dashboard.wording.outcomes import sentence_case as sentence_case
from dashboard.wording.outcomes import words
from engine.analysis.measures import (
    Measure,
    Scale,
    absolute_measure,
    follow_up_limit,
    relative_measure,
    reports_bad_outcome,
)
from engine.data.trial import Trial

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

_WITH_COMPETING = {  # for a bad event, and for a good one
    Scale.SURVIVAL_GAIN: ("Fall in incidence", "Rise in incidence"),
    Scale.RESTRICTED_MEAN_GAIN: ("Fall in time lost", "Restricted mean saved"),
    Scale.HAZARD_RATIO: ("Cause-specific hazard ratio", "Cause-specific hazard ratio"),
}


def scale_name(trial: Trial, scale: Scale) -> str:
    good = trial.event_is_good
    if trial.competing is not None and scale in _WITH_COMPETING:
        return _WITH_COMPETING[scale][good]
    return {
        Scale.TIME_RATIO: "Time ratio",
        Scale.LOG_TIME: "Log time",
        Scale.SURVIVAL_GAIN: "Gain in chance" if good else "Survival gain",
        Scale.RESTRICTED_MEAN_GAIN: "Restricted mean saved" if good else "Restricted mean gain",
        Scale.EXPECTED_TIME_GAIN: "Expected time saved" if good else "Expected time gain",
        Scale.HAZARD_RATIO: "Hazard ratio",
        Scale.RISK_DIFFERENCE: "Risk difference",
        Scale.RISK_RATIO: "Risk ratio",
        Scale.ODDS_RATIO: "Odds ratio",
        Scale.MEAN_DIFFERENCE: "Mean difference",
        Scale.THRESHOLD_GAIN: "Chance of passing a threshold",
    }[scale]


def measure_name(trial: Trial, measure: Measure) -> str:
    """Survival gain at 5 years"""
    if measure.scale == Scale.THRESHOLD_GAIN:
        return f"Gain in the chance of {threshold_state(trial, measure)}"
    name = "Log time ratio" if measure.scale == Scale.LOG_TIME else scale_name(trial, measure.scale)
    at = "up to" if measure.scale == Scale.HAZARD_RATIO else "at"
    return f"{name} {at} {numbers.horizon(trial, measure.horizon)}" if measure.uses_horizon else name


def estimate_name(trial: Trial, measure: Measure) -> str:
    """Estimated survival gain at 5 years"""
    name = measure_name(trial, measure)
    return f"Estimated {name[0].lower()}{name[1:]}"


def relative_name(fit: Fit) -> str:
    """The model's own relative effect, for the middle of a sentence."""
    name = scale_name(fit.trial, relative_measure(fit).scale)
    return name.lower().removeprefix("cause-specific ")


def benefit_when(fit: Fit, measure: Measure) -> str:
    """Follows "benefit" or "is better". Empty if the model gives a patient one answer for all time."""
    if fit.has_time_ratio or not fit.trial.has_time:
        return ""
    when = numbers.horizon(fit.trial, measure.horizon)
    return f" over {numbers.first(when)}" if measure.scale == Scale.RESTRICTED_MEAN_GAIN else f" at {when}"


def favouring(fit: Fit, measure: Measure) -> str:
    """What a benefit on this measure is: "Drug gives the better outlook at 5 years".

    With competing events, a lower rate need not lower the incidence, and neither need be a benefit.
    """
    trial, when = fit.trial, numbers.horizon(fit.trial, measure.horizon)
    gives, event = f"{trial.treated_label} gives the", trial.event_name
    if trial.competing is None:
        return f"{gives} better outlook{benefit_when(fit, measure)}"
    lower, less = ("higher", "longer") if trial.event_is_good else ("lower", "shorter")
    if measure.scale == Scale.RESTRICTED_MEAN_GAIN:
        return f"{gives} {less} time after {event} within {when}"
    if measure.is_relative:
        return f"{gives} {lower} rate of {event} up to {when}"
    return f"{gives} {lower} incidence of {event} at {when}"


def gain_heading(trial: Trial) -> str:
    """Over a column of gains whose table gives the horizon: Survival gain (in 100)."""
    return words(trial).with_unit(scale_name(trial, absolute_measure(trial).scale))


def measure_title(trial: Trial, measure: Measure) -> str:
    """The name with its unit, for an axis or a column heading."""
    name, unit = measure_name(trial, measure), numbers.effect_unit(trial, measure)
    return numbers.with_time_unit(name, unit) if unit else name


def survival_title(trial: Trial) -> str:
    """What it is not to have had the event."""
    if trial.competing is not None:
        return f"Has not {had(trial.event_name)}"
    if trial.event_is_good:
        return f"Still waiting for {trial.event_name}"
    return "Alive" if trial.event_name.lower() == "death" else f"Free of {trial.event_name}"


def good_outcome(trial: Trial, verb: str = "are") -> str:
    """Ends "60% of patients ...": are alive, are free of relapse, have reached recovery."""
    return words(trial).good_outcome(verb)


def reported_outcome(trial: Trial, verb: str = "are") -> str:
    """`good_outcome`, for a share from `measures.reported`."""
    return words(trial).outcome(verb)


def reported_state(trial: Trial, horizon: float, verb: str = "are") -> str:
    """are alive at 5 years; have had relapse by 5 years"""
    return reported_outcome(trial, verb) + words(trial, horizon).at


def reported_title(trial: Trial, horizon: float | None = None) -> str:
    """Alive at 5 years; Reached recovery by 28 days; Had relapse."""
    return words(trial).title + ("" if horizon is None else words(trial, horizon).at)


def threshold_state(trial: Trial, measure: Measure) -> str:
    """weight at 70 kg or lower"""
    value = f"{numbers.number(measure.threshold_in(trial), 6)} {trial.outcome_unit}".strip()
    return f"{trial.event_name} at {value} or {trial.better}"


def meaning(trial: Trial, measure: Measure) -> str:
    """How to read the scale, ending with which side favours treatment."""
    side = "above" if measure.direction(trial) > 0 else "below"
    return (
        f"{_definition(trial, measure)} on {trial.treated_label}, compared with {trial.control_label}. "
        f"Values {side} {measure.no_effect:g} favour {trial.treated_label}."
    )


def _definition(trial: Trial, measure: Measure) -> str:
    event, when, good = trial.event_name, numbers.horizon(trial, measure.horizon), trial.event_is_good
    state, is_lost = reported_state(trial, measure.horizon), reports_bad_outcome(trial)
    match measure.scale:
        case Scale.TIME_RATIO:
            return f"The time ratio is how many times as long it takes until {event}"
        case Scale.LOG_TIME:
            return f"The log time ratio is the difference in the logarithm of the time until {event}"
        case Scale.SURVIVAL_GAIN if is_lost:
            return f"This is how many fewer patients in 100 {state}"
        case Scale.SURVIVAL_GAIN:
            return f"The gain is how many more patients in 100 {state}"
        case Scale.RESTRICTED_MEAN_GAIN if is_lost:
            return (
                f"Time lost is the part of {numbers.first(when)} after {event}: this is how much less is lost"
            )
        case Scale.RESTRICTED_MEAN_GAIN:
            return (
                f"The restricted mean counts only {numbers.first(when)}: this is how much "
                f"{'less' if good else 'more'} of that time is spent before {event}"
            )
        case Scale.EXPECTED_TIME_GAIN:
            return f"This is how much {'sooner' if good else 'later'} {event} is expected"
        case Scale.HAZARD_RATIO:
            among = f" among those who have had neither it nor {trial.competing_name},"
            rate = f"The hazard ratio is the rate of {event} over {numbers.first(when)}"
            return rate if trial.competing is None else rate + among
        case Scale.RISK_DIFFERENCE:
            return f"The risk difference is how many more patients in 100 {state}"
        case Scale.RISK_RATIO:
            return f"The risk ratio is how many times as many patients {state}"
        case Scale.ODDS_RATIO:
            return f"The odds ratio is the odds of {event}"
        case Scale.MEAN_DIFFERENCE:
            return f"The mean difference is how much higher {event} is"
        case Scale.THRESHOLD_GAIN:
            return f"The gain is how many more patients in 100 have {threshold_state(trial, measure)}"


def beyond_follow_up(trial: Trial, horizon: float) -> tuple[str, ...]:
    """A warning if the horizon lies past the trial's follow-up; otherwise nothing."""
    limit = follow_up_limit(trial)
    if horizon <= limit or not trial.has_time:
        return ()
    return (
        f"Extrapolation: an arm has few patients left in follow-up after {numbers.duration(trial, limit)}, "
        f"so figures at {numbers.duration(trial, horizon)} rest on the model rather than on the data.",
    )


def extrapolation(trial: Trial, measure: Measure) -> tuple[str, ...]:
    """A warning if effects on this measure reach past the trial's follow-up; otherwise nothing."""
    if measure.scale == Scale.EXPECTED_TIME_GAIN:
        return (
            "Extrapolation: expected time counts all time after follow-up ended, where the trial has no "
            "data. The restricted mean stays inside follow-up.",
        )
    return beyond_follow_up(trial, measure.horizon) if measure.uses_horizon else ()
