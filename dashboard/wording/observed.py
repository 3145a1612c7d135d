"""Figures that a trial shows with no model. None stands for one that its data cannot give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dashboard.wording import numbers
from dashboard.wording.subgroups import columns_named
from engine.analysis.forest_plot import observable
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, follow_up_limit, reports_bad_outcome
from engine.analysis.observed.design import is_standardised
from engine.analysis.observed.trial_result import trial_result
from engine.data.tables.names import is_id
from engine.data.trial import Trial

NOT_ESTIMABLE = "too few events"
NOT_FOLLOWED = "follow-up too short"
MOST_EVENTS = 0.9  # the share of the events that `cox_horizon` follows
DRIFTS = 0.05  # a p-value at or below this is a sign that the hazards are not proportional


def estimator(trial: Trial) -> str:
    return "Kaplan-Meier" if trial.competing is None else "Aalen-Johansen"


def own_ratio(trial: Trial) -> tuple[str, Interval | None]:
    """The name and value of the ratio that a trial with events would publish."""
    result = trial_result(trial)
    if not trial.has_time:
        return "risk ratio", result.risk_ratio
    return "hazard ratio" if trial.competing is None else "cause-specific hazard ratio", result.hazard_ratio


def design(trial: Trial) -> str:
    """How the trial's design was allowed for. Empty where patients were simply randomised one by one."""
    sentences = []
    if trial.stratified_by:
        differs = "; as allocation differs, each arm's figures are standardised" * is_standardised(trial)
        sentences.append(f"Stratified by {columns_named(trial, trial.stratified_by)}{differs}.")
    if trial.clusters is not None:
        count = f"{trial.clusters.max() + 1:,}"
        sentences.append(
            f"Each row, such as one eye, counts as a patient; intervals allow for their being {count} people."
            if is_id(trial.cluster)
            else f"Intervals allow for the {count} clusters ({trial.cluster})."
        )
    return " ".join(sentences)


def cox_horizon(trial: Trial) -> float:
    """Where to read a model's hazard ratio that stands beside Cox's, which is over all follow-up.

    Cox's weighs each time by its events. A ratio of cumulative hazards at the very end would weigh the last
    years, which hold few events, as much as the first.
    """
    times, limit = trial.time[trial.event], follow_up_limit(trial)
    return min(float(np.quantile(times, MOST_EVENTS)), limit) if len(times) else limit


def like_for_like(trial: Trial, measure: Measure) -> Measure:
    """The nearest measure that needs no model, over the span that the observed figure covers."""
    measure = observable(measure)
    return replace(measure, horizon=cox_horizon(trial)) if measure.scale == Scale.HAZARD_RATIO else measure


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


def ratio_cell(values: Interval | None) -> str:
    return NOT_ESTIMABLE if values is None else numbers.interval(values, ratio)


def effect_cell(measure: Measure, values: Interval | None) -> str:
    if measure.is_ratio:
        return ratio_cell(values)
    return NOT_FOLLOWED if values is None else numbers.effect_interval(measure, values)
