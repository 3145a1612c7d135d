"""The chance of the good outcome on each arm, the gain, and the number needed to treat."""

import pandas as pd

from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from dashboard.wording.number_needed import number_needed_cell, number_needed_sentence
from engine.analysis.absolute import outcomes
from engine.analysis.effects import group_effects
from engine.analysis.intervals import Interval
from engine.analysis.measures import Scale, reported, reports_bad_outcome
from engine.data.trial import Trial


def absolute_benefit(view: View) -> Finding:
    fit, measure, by = view.fit, view.measure, view.by
    trial, horizon = fit.trial, measure.horizon
    gain, restricted = measure.on(Scale.SURVIVAL_GAIN), measure.on(Scale.RESTRICTED_MEAN_GAIN)
    (whole,), times = outcomes(fit, horizon, None).values(), group_effects(fit, restricted, by)
    control, treated = f"On {trial.control_label}", f"On {trial.treated_label}"
    time_title = f"{scales.scale_name(trial, restricted.scale)} ({numbers.time_unit(trial)})"
    rows, unrounded = [], []
    for label, group in outcomes(fit, horizon, by).items():
        shares = reported(trial, group.control), reported(trial, group.treated)
        rows.append(
            {
                "Group": label,
                control: numbers.interval(shares[0], numbers.percent),
                treated: numbers.interval(shares[1], numbers.percent),
                "Gain (percentage points)": numbers.effect_interval(gain, group.gain),
                "Number needed to treat": number_needed_cell(group.gain),
                time_title: numbers.effect_interval(restricted, times[label].average),
            }
        )
        columns = zip(
            (control, treated, "Gain", time_title), (*shares, group.gain, times[label].average), strict=True
        )
        unrounded.append(
            {"Group": label} | {k: v for pair in columns for k, v in interval_columns(*pair).items()}
        )
    return Finding(
        "absolute_benefit",
        "Absolute benefit",
        _headline(trial, horizon, whole.gain),
        detail=(
            number_needed_sentence(trial, whole.gain, horizon),
            f"Shown: the estimated share who {scales.reported_state(trial, horizon)} "
            "if everyone had one treatment or the other, with 95% intervals.",
            scales.meaning(trial, restricted),
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, horizon),
    )


def _headline(trial: Trial, horizon: float, gain: Interval) -> str:
    if reports_bad_outcome(trial):
        gain = Interval(-gain.mean, -gain.high, -gain.low)
    span = " to ".join(numbers.fixed(100 * end, 1, signed=True) for end in gain[1:])
    change = (
        f"{numbers.fixed(100 * abs(gain.mean), 1)} {'more' if gain.mean >= 0 else 'fewer'} in 100 "
        f"{scales.reported_state(trial, horizon)} on {trial.treated_label}"
    )
    if gain.low <= 0 <= gain.high:
        return f"An estimated {change}, but the 95% interval ({span}) includes no difference."
    return f"An estimated {change} (95% interval {span})."
