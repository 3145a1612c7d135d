"""The estimated outcome on each arm, the gain, and the number needed to treat."""

import pandas as pd

from dashboard.questions.arms import estimated_arms
from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from dashboard.wording.number_needed import number_needed_cell, number_needed_sentence
from dashboard.wording.outcomes import words
from dashboard.wording.subgroups import subgroup_label
from engine.analysis.effects import group_effects
from engine.analysis.groups import EVERYONE
from engine.analysis.measures import Scale, absolute_measure


def absolute_benefit(view: View) -> Finding:
    fit, trial, horizon, by = view.fit, view.trial, view.horizon, view.by
    said, gain = words(trial, horizon), absolute_measure(trial, horizon)
    control, treated = f"On {trial.control_label}", f"On {trial.treated_label}"
    rows, unrounded = [], []
    for label, group in estimated_arms(fit, horizon, by).items():
        name = subgroup_label(trial, by, label)
        row = {
            "Group": name,
            treated: numbers.interval(group.treated, said.level),
            control: numbers.interval(group.control, said.level),
            scales.gain_heading(trial): said.gain(group.gain),
        }
        exact = {control: group.control, treated: group.treated, "Gain": group.exact_gain}
        if gain.is_chance:
            row["Number needed to treat"] = number_needed_cell(gain.as_benefit(trial, group.exact_gain))
        if trial.has_time:
            restricted = gain.on(Scale.RESTRICTED_MEAN_GAIN)
            title = f"{scales.scale_name(trial, restricted.scale)} ({numbers.time_unit(trial)})"
            exact[title] = group_effects(fit, restricted, by)[label].average
            row[title] = numbers.effect_interval(restricted, exact[title])
        rows.append(row)
        columns = (interval_columns(*pair) for pair in exact.items())
        unrounded.append({"Group": name} | {key: value for part in columns for key, value in part.items()})
    whole = estimated_arms(fit, horizon)[EVERYONE]
    return Finding(
        "absolute_benefit",
        "Absolute benefit",
        f"By the model's estimate, {said.named_arms(whole.control.mean, whole.treated.mean)}: "
        f"{said.change(whole.gain)}.",
        detail=(
            "The estimates are for the same patients given one treatment or the other, with 95% intervals.",
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, horizon),
    )


def needed_to_treat(view: View) -> tuple[str, ...]:
    """In a sentence, by the model's estimate; nothing for a measurement, or where the gain may be zero."""
    trial, gain = view.trial, absolute_measure(view.trial, view.horizon)
    benefit = gain.as_benefit(trial, estimated_arms(view.fit, view.horizon)[EVERYONE].exact_gain)
    has_one = gain.is_chance and benefit.low * benefit.high > 0
    return (number_needed_sentence(trial, benefit, view.horizon),) if has_one else ()
