"""The trial's own result, as its team would publish it."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import TrialView
from dashboard.wording import numbers, observed, scales
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, reported, reports_bad_outcome
from engine.analysis.observed.trial_result import good_outcomes, restricted_mean_at, survival_at, trial_result
from engine.data.tables.text import listing
from engine.data.trial import Trial

DRIFTS = 0.05  # a p-value at or below this is a sign that the hazards are not proportional


def observed_result(view: TrialView) -> Finding:
    trial, horizon = view.trial, view.horizon
    survival, means = good_outcomes(trial, survival_at(trial, horizon)), restricted_mean_at(trial, horizon)
    gain, time_gain = Measure(Scale.SURVIVAL_GAIN, horizon), Measure(Scale.RESTRICTED_MEAN_GAIN, horizon)
    when, unit = numbers.horizon(trial, horizon), numbers.time_unit(trial)
    mean_title = f"{observed.time_name(trial).capitalize()} to {when} ({unit})"
    shares = (arm and reported(trial, arm) for arm in (survival.treated, survival.control))
    times = (
        arm and observed.time_before_or_lost(trial, horizon, arm) for arm in (means.treated, means.control)
    )
    rows = [
        [
            scales.reported_title(trial, horizon),
            *(observed.cell(arm, numbers.percent) for arm in shares),
            observed.effect_cell(gain, survival.gain) + (" points" if survival.gain else ""),
        ],
        [
            mean_title,
            *(observed.cell(arm, numbers.number) for arm in times),
            observed.effect_cell(time_gain, means.gain),
        ],
    ]
    headings = ["Observed (95% interval)", f"On {trial.treated_label}", f"On {trial.control_label}", "Gain"]
    return Finding(
        "observed_result",
        "The trial's own result",
        headline(trial),
        (about_hazards(trial), methods(trial)),
        table=pd.DataFrame(rows, columns=headings),
        numbers=_unrounded(trial, horizon),
        short_answer=f"{headline(trial)} {at_horizon(trial, horizon)}",
    )


def headline(trial: Trial) -> str:
    """Observed hazard ratio 0.69 (95% interval 0.55 to 0.87); log-rank p = 0.002."""
    result = trial_result(trial)
    if result.hazard_ratio is None:
        ratio = "No hazard ratio can be observed, as an arm has no event while the other is in follow-up"
    else:
        mean, low, high = map(observed.ratio, result.hazard_ratio)
        kind = "" if trial.competing is None else "cause-specific "
        ratio = f"Observed {kind}hazard ratio {mean} (95% interval {low} to {high})"
    return f"{ratio}{_log_rank(trial, '; log-rank')}."


def _log_rank(trial: Trial, opening: str) -> str:
    p = trial_result(trial).log_rank_p
    strata = f", stratified by {listing(trial.strata)}" if trial.strata else ""
    return "" if p is None else f"{opening} {numbers.p_value(p)}{strata}"


def about_hazards(trial: Trial) -> str:
    """Median follow-up, and whether one hazard ratio describes all of it."""
    result = trial_result(trial)
    p, median = result.proportional_hazards_p, result.median_follow_up
    follow_up = f"Median follow-up: {'not reached' if median is None else numbers.duration(trial, median)}."
    if p is None:
        return f"{follow_up} Proportional hazards cannot be checked."
    if p <= DRIFTS:
        return f"{follow_up} The hazard ratio changes over time ({numbers.p_value(p)}), so it is an average."
    return f"{follow_up} No clear departure from proportional hazards ({numbers.p_value(p)})."


def tests_line(trial: Trial) -> str:
    """All that a table of the hazard ratio and the gains leaves out."""
    log_rank = _log_rank(trial, "Log-rank")
    return f"{log_rank}. {about_hazards(trial)}" if log_rank else about_hazards(trial)


def methods(trial: Trial) -> str:
    side = "above" if trial.event_is_good else "below"
    ratio = "hazard ratio" if trial.competing is None else f"hazard ratio, for {trial.event_name} alone,"
    time = (
        "Time lost is the average time after"
        if reports_bad_outcome(trial)
        else "The restricted mean is the average time before"
    )
    return (
        f"The {ratio} is Cox's, over all follow-up; {side} 1 favours {trial.treated_label}. The curves are "
        f"{observed.estimator(trial)}'s, and median follow-up is by reverse Kaplan-Meier. {time} "
        f"{trial.event_name}, counting only up to the horizon."
    )


def at_horizon(trial: Trial, horizon: float) -> str:
    """Observed at 5 years: 63% on A and 53% on B are alive."""
    shares, when = good_outcomes(trial, survival_at(trial, horizon)), numbers.horizon(trial, horizon)
    if shares.control is None or shares.treated is None:
        return f"Follow-up in an arm ends before {when}, so the arms cannot be observed there."
    treated, control = (
        numbers.percent(reported(trial, arm.mean)) for arm in (shares.treated, shares.control)
    )
    return (
        f"Observed at {when}: {treated} on {trial.treated_label} and {control} on {trial.control_label} "
        f"{scales.reported_outcome(trial)}."
    )


def restricted_means(trial: Trial, horizon: float) -> str:
    means, opening = (
        restricted_mean_at(trial, horizon),
        f"Observed {observed.time_name(trial)} to {numbers.horizon(trial, horizon)}",
    )
    if means.control is None or means.treated is None:
        return f"{opening}: {observed.NOT_FOLLOWED}."
    treated, control = (
        numbers.duration(trial, observed.time_before_or_lost(trial, horizon, arm).mean)
        for arm in (means.treated, means.control)
    )
    return f"{opening}: {treated} on {trial.treated_label} and {control} on {trial.control_label}."


def figures(trial: Trial, horizon: float) -> dict[str, Any]:
    """As JSON values, null where the data cannot give one."""
    result, found = trial_result(trial), dict[str, Any]()
    for name, arms in (("survival", survival_at), ("restricted_mean", restricted_mean_at)):
        control, treated, gain, _ = arms(trial, horizon)
        found |= {f"{name}_control": control and control.mean, f"{name}_treated": treated and treated.mean}
        found[f"{name}_gain"] = gain and gain._asdict()
    if trial.competing is not None:
        spared = {arm: found[f"survival_{arm}"] for arm in ("control", "treated")}
        found |= {f"incidence_{arm}": None if share is None else 1 - share for arm, share in spared.items()}
    ratio = result.hazard_ratio and result.hazard_ratio._asdict()
    return (
        result._asdict() | {"hazard_ratio": ratio, "strata": list(trial.strata), "horizon": horizon} | found
    )


def _unrounded(trial: Trial, horizon: float) -> pd.DataFrame:
    result = trial_result(trial)
    rows: dict[str, Interval | float | None] = {
        "Hazard ratio": result.hazard_ratio,
        "Log-rank p": result.log_rank_p,
        "Proportional hazards p": result.proportional_hazards_p,
        "Median follow-up": result.median_follow_up,
        "Horizon": horizon,
    }
    for name, arms in ((scales.survival_title(trial), survival_at), ("Restricted mean", restricted_mean_at)):
        labels = (f"{name} on {trial.control_label}", f"{name} on {trial.treated_label}", f"{name}: gain")
        rows |= dict(zip(labels, arms(trial, horizon), strict=False))
    values = [value if isinstance(value, Interval) else (value, None, None) for value in rows.values()]
    table = pd.DataFrame(np.array(values, float), columns=["Observed", "Low", "High"])
    table.insert(0, "Quantity", list(rows))
    return table
