"""The trial's own result, as its team would publish it."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.questions.arms import observed_arms
from dashboard.questions.finding import Finding
from dashboard.questions.view import TrialView
from dashboard.wording import numbers, observed, scales
from dashboard.wording.outcomes import words
from dashboard.wording.subgroups import columns_named
from engine.analysis.intervals import Interval
from engine.analysis.measures import reports_bad_outcome
from engine.analysis.observed.design import is_standardised
from engine.analysis.observed.trial_result import restricted_mean_at, survival_at, trial_result
from engine.data.trial import Trial


def observed_result(view: TrialView) -> Finding:
    """Its last paragraph gives the methods."""
    trial, horizon = view.trial, view.horizon
    said, seen, result = words(trial, horizon), observed_arms(trial, horizon), trial_result(trial)
    levels = (observed.cell(arm, said.level) for arm in (seen.treated, seen.control))
    rows = [
        [
            said.title + said.at,
            *levels,
            observed.cell(seen.gain, said.signed) + f" {said.gain_unit}" * bool(seen.gain),
        ]
    ]
    if trial.has_time:
        rows.append(_restricted_means(trial, horizon))
    if trial.kind == "binary":
        ratios = {"Risk ratio": result.risk_ratio, "Odds ratio": result.odds_ratio}
        rows += [[name, "", "", observed.ratio_cell(ratio)] for name, ratio in ratios.items()]
    headings = ["Observed (95% interval)", f"On {trial.treated_label}", f"On {trial.control_label}"]
    return Finding(
        "observed_result",
        "The trial's own result",
        headline(trial),
        tuple(filter(None, (about_hazards(trial), observed.design(trial), methods(trial)))),
        table=pd.DataFrame(rows, columns=[*headings, "Gain" if trial.has_time else "Compared"]),
        numbers=_unrounded(trial, horizon),
    )


def _restricted_means(trial: Trial, horizon: float) -> list[str]:
    means = restricted_mean_at(trial, horizon)
    treated, control = (
        arm and observed.time_before_or_lost(trial, horizon, arm) for arm in (means.treated, means.control)
    )
    gain, decimals = means.gain, numbers.decimals_for(horizon / 10)
    if gain and treated and control:
        decimals = numbers.decimals_for((gain.high - gain.low) / 2)
        gain = numbers.adding_up(control.mean, treated.mean, gain, decimals)
    when, unit = numbers.horizon(trial, horizon), numbers.time_unit(trial)
    return [
        numbers.with_time_unit(f"{observed.time_name(trial).capitalize()} to {when}", unit),
        *(observed.cell(arm, lambda time: numbers.fixed(time, decimals)) for arm in (treated, control)),
        observed.cell(gain, lambda time: numbers.fixed(time, decimals, signed=True)),
    ]


def headline(trial: Trial, adjusted_p: float | None = None, comparisons: int = 1) -> str:
    """Observed hazard ratio 0.69 (95% interval 0.55 to 0.87); log-rank p = 0.002."""
    result = trial_result(trial)
    if result.p_value is None:
        return f"{_effect(trial)}."
    if comparisons > 1 and adjusted_p is not None:
        return f"{_effect(trial)}; {numbers.p_value(adjusted_p)}, allowing for {comparisons} comparisons."
    return f"{_effect(trial)}; {result.test} {numbers.p_value(result.p_value)}."


def _effect(trial: Trial) -> str:
    result, said = trial_result(trial), words(trial)
    if not said.has_events:
        gain = observed_arms(trial, 1.0).gain
        if gain is None:
            return "No difference can be observed, as an arm has too few patients"
        text = f"Observed on {trial.treated_label}: {said.change(gain)}"
        if result.adjusted_difference is None:
            return text
        baseline = columns_named(trial, [trial.baseline_value])
        return f"{text}, or {said.change(result.adjusted_difference, brief=True)} given {baseline}"
    name, ratio = observed.own_ratio(trial)
    if ratio is None:
        return f"No {name} can be observed, as an arm has too few events"
    mean, low, high = map(observed.ratio, ratio)
    return f"Observed {name} {mean} (95% interval {low} to {high})"


def at_horizon(trial: Trial, horizon: float) -> str:
    """63.4% on A and 52.6% on B are alive at 5 years: 10.8 more in 100 (3.1 to 18.5)."""
    said, (control, treated, gain) = words(trial, horizon), observed_arms(trial, horizon)
    if control is None or treated is None or gain is None:
        if trial.has_time and min(trial.time[own].max() for own in (trial.arm, ~trial.arm)) < horizon:
            return f"Follow-up in an arm ends before {numbers.horizon(trial, horizon)}."
        return "An arm is too small for the two to be compared."
    change = f": {said.change(gain, brief=True)}" if said.has_events else ""  # which `headline` has otherwise
    return f"{scales.sentence_case(said.named_arms(control.mean, treated.mean))}{change}."


def drift(trial: Trial) -> str:
    """Empty unless the trial's own check says that one hazard ratio does not describe all follow-up."""
    p = trial_result(trial).proportional_hazards_p
    if p is None or p > observed.DRIFTS:
        return ""
    return f"The hazard ratio changes over time ({numbers.p_value(p)}), so it is an average."


def about_hazards(trial: Trial) -> str:
    """Median follow-up, and whether one hazard ratio describes all of it. Empty without time."""
    if not trial.has_time:
        return ""
    result = trial_result(trial)
    p, median = result.proportional_hazards_p, result.median_follow_up
    follow_up = f"Median follow-up: {'not reached' if median is None else numbers.duration(trial, median)}."
    if p is None:
        return f"{follow_up} Proportional hazards cannot be checked."
    steady = f"No clear departure from proportional hazards ({numbers.p_value(p)})."
    return f"{follow_up} {drift(trial) or steady}"


def methods(trial: Trial) -> str:
    side = "above" if trial.event_is_good else "below"
    if not trial.has_time:
        author = "Newcombe" if words(trial).has_events else "Welch"
        return f"{words(trial).direction} The difference is treated less control, with {author}'s interval."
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


def figures(trial: Trial, horizon: float) -> dict[str, Any]:
    """As JSON values, null where the data cannot give one or this kind of outcome has none."""
    result = trial_result(trial)
    found: dict[str, Any] = {
        name: own._asdict() if isinstance(own, Interval) else own for name, own in result._asdict().items()
    }
    del found["favoured"]
    found |= {
        "log_rank_p": result.p_value if trial.has_time else None,
        "strata": list(trial.strata),
        "study": trial.study or None,
        "cluster": trial.cluster or None,
        "standardised": is_standardised(trial),
        "horizon": horizon if trial.has_time else None,
    }
    estimators = {"survival": survival_at, "restricted_mean": restricted_mean_at}
    for name, arms in (estimators if trial.has_time else {"outcome": survival_at}).items():
        control, treated, gain = arms(trial, horizon)[:3]
        found |= {f"{name}_control": control and control.mean, f"{name}_treated": treated and treated.mean}
        found |= {f"{name}_gain": gain and gain._asdict()} if trial.has_time else {}
    if trial.competing is not None:
        spared = {arm: found[f"survival_{arm}"] for arm in ("control", "treated")}
        found |= {f"incidence_{arm}": None if share is None else 1 - share for arm, share in spared.items()}
    return found


def _unrounded(trial: Trial, horizon: float) -> pd.DataFrame:
    result, arms = trial_result(trial), (f"on {trial.control_label}", f"on {trial.treated_label}")
    rows: dict[str, Interval | float | None]
    if trial.has_time:
        rows = {
            "Hazard ratio": result.hazard_ratio,
            "Log-rank p": result.p_value,
            "Proportional hazards p": result.proportional_hazards_p,
            "Median follow-up": result.median_follow_up,
            "Horizon": horizon,
        }
        for name, by_arm in (
            (scales.survival_title(trial), survival_at),
            ("Restricted mean", restricted_mean_at),
        ):
            labels = (*(f"{name} {arm}" for arm in arms), f"{name}: gain")
            rows |= dict(zip(labels, by_arm(trial, horizon)[:3], strict=True))
    else:
        labels = (*(f"{words(trial).title} {arm}" for arm in arms), "Difference")
        rows = dict(zip(labels, survival_at(trial, horizon)[:3], strict=True)) | {"p": result.p_value}
        others = ("adjusted_difference", "risk_ratio", "odds_ratio")
        rows |= {
            name.replace("_", " ").capitalize(): own for name in others if (own := getattr(result, name))
        }
    values = [value if isinstance(value, Interval) else (value, None, None) for value in rows.values()]
    table = pd.DataFrame(np.array(values, float), columns=["Observed", "Low", "High"])
    table.insert(0, "Quantity", list(rows))
    return table
