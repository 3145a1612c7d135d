"""What each scale is called and what it means, in the trial's own terms."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dashboard.wording import numbers
from engine.analysis.measures import Measure, Scale, follow_up_limit, reports_bad_outcome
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
    }[scale]


def measure_name(trial: Trial, measure: Measure) -> str:
    """Survival gain at 5 years"""
    name = "Log time ratio" if measure.scale == Scale.LOG_TIME else scale_name(trial, measure.scale)
    at = "up to" if measure.scale == Scale.HAZARD_RATIO else "at"
    return f"{name} {at} {numbers.horizon(trial, measure.horizon)}" if measure.uses_horizon else name


def estimate_name(trial: Trial, measure: Measure) -> str:
    """Estimated survival gain at 5 years"""
    name = measure_name(trial, measure)
    return f"Estimated {name[0].lower()}{name[1:]}"


def relative_name(fit: Fit) -> str:
    """The model's own relative effect, for the middle of a sentence."""
    return "time ratio" if fit.has_time_ratio else "hazard ratio"


def benefit_when(fit: Fit, measure: Measure) -> str:
    """Follows "benefit" or "is better". Empty if the model gives a patient one answer for all time."""
    if fit.has_time_ratio:
        return ""
    when = numbers.horizon(fit.trial, measure.horizon)
    return f" over {numbers.first(when)}" if measure.scale == Scale.RESTRICTED_MEAN_GAIN else f" at {when}"


def measure_title(trial: Trial, measure: Measure) -> str:
    """The name with its unit, for an axis or a column heading."""
    name, unit = measure_name(trial, measure), numbers.effect_unit(trial, measure)
    said = not trial.time_unit and name.endswith(unit)  # "at 30 time units" needs no "(time units)"
    return f"{name} ({unit})" if unit and not said else name


def survival_title(trial: Trial) -> str:
    """What it is not to have had the event."""
    if trial.competing is not None:
        return f"Has not {had(trial.event_name)}"
    if trial.event_is_good:
        return f"Still waiting for {trial.event_name}"
    return "Alive" if trial.event_name.lower() == "death" else f"Free of {trial.event_name}"


def good_outcome(trial: Trial, verb: str = "are") -> str:
    """Ends "60% of patients ...": are alive, are free of relapse, have reached recovery."""
    if trial.event_is_good:
        return f"have reached {trial.event_name}"
    if trial.competing is not None:
        return f"{verb} spared {trial.event_name}"
    return f"{verb} alive" if trial.event_name.lower() == "death" else f"{verb} free of {trial.event_name}"


def had(event: str) -> str:
    """Follows "have": had relapse, died, died from cancer."""
    first, _, rest = event.partition(" ")
    is_death = first.lower() == "death" and rest.partition(" ")[0] in ("", "from", "of", "without", "in")
    return f"died {rest}".strip() if is_death else f"had {event}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def reported_outcome(trial: Trial, verb: str = "are") -> str:
    """`good_outcome`, for a share from `measures.reported`."""
    return f"have {had(trial.event_name)}" if reports_bad_outcome(trial) else good_outcome(trial, verb)


def reported_state(trial: Trial, horizon: float, verb: str = "are") -> str:
    """are alive at 5 years; have had relapse by 5 years"""
    at = "by" if reports_bad_outcome(trial) else "at"
    return f"{reported_outcome(trial, verb)} {at} {numbers.horizon(trial, horizon)}"


def reported_title(trial: Trial, horizon: float | None = None) -> str:
    """Alive at 5 years; Reached recovery by 28 days; Had relapse."""
    title, at = survival_title(trial), "at"
    if trial.event_is_good:
        title, at = f"Reached {trial.event_name}", "by"
    elif trial.competing is not None:
        title, at = sentence_case(had(trial.event_name)), "by"
    return title if horizon is None else f"{title} {at} {numbers.horizon(trial, horizon)}"


def bad_outcome(trial: Trial) -> str:
    """Ends "the risk of ..."."""
    return f"not reaching {trial.event_name}" if trial.event_is_good else trial.event_name


def meaning(trial: Trial, measure: Measure) -> str:
    """How to read the scale, ending with which side favours treatment."""
    event, when = trial.event_name, numbers.horizon(trial, measure.horizon)
    good = trial.event_is_good
    what = {
        Scale.TIME_RATIO: f"The time ratio is how many times as long it takes until {event}",
        Scale.LOG_TIME: f"The log time ratio is the difference in the logarithm of the time until {event}",
        Scale.SURVIVAL_GAIN: f"The gain is how many more patients in 100 {good_outcome(trial)} at {when}",
        Scale.RESTRICTED_MEAN_GAIN: f"The restricted mean counts only {numbers.first(when)}: this is how "
        f"much {'less' if good else 'more'} of that time is spent before {event}",
        Scale.EXPECTED_TIME_GAIN: f"This is how much {'sooner' if good else 'later'} {event} is expected",
        Scale.HAZARD_RATIO: f"The hazard ratio is the rate of {event} over {numbers.first(when)}",
    }
    if trial.competing is not None:
        what[Scale.HAZARD_RATIO] += f" among those who have had neither it nor {trial.competing_name},"
    if reports_bad_outcome(trial):
        what[Scale.SURVIVAL_GAIN] = (
            f"This is how many fewer patients in 100 {reported_state(trial, measure.horizon)}"
        )
        what[Scale.RESTRICTED_MEAN_GAIN] = (
            f"Time lost is the part of {numbers.first(when)} after {event}: this is how much less is lost"
        )
    side = "above" if measure.direction(trial) > 0 else "below"
    return (
        f"{what[measure.scale]} on {trial.treated_label}, compared with {trial.control_label}. "
        f"Values {side} {measure.no_effect:g} favour {trial.treated_label}."
    )


def beyond_follow_up(trial: Trial, horizon: float) -> tuple[str, ...]:
    """A warning if the horizon lies past the trial's follow-up; otherwise nothing."""
    limit = follow_up_limit(trial)
    if horizon <= limit:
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
