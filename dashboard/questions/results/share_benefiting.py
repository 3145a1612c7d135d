"""The proportion who benefit, and the paper's Table 2."""

import numpy as np
import pandas as pd

from dashboard.questions.arms import estimated_arms
from dashboard.questions.finding import Finding
from dashboard.questions.results.differing_effects import in_percent
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from dashboard.wording.outcomes import words
from dashboard.wording.subgroups import subgroup_label
from engine.analysis.groups import EVERYONE
from engine.analysis.heterogeneity import evidence, proportion_benefiting
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, benefit_measure
from engine.posterior.fit import Fit

BENEFIT_BANDS = (
    "above 99%",
    "above 95%, up to 99%",
    "above 75%, up to 95%",
    "above 25%, up to 75%",
    "25% or less",
)


def share_benefiting(view: View) -> Finding:
    """The proportion who benefit, over the paper's Table 2."""
    fit, measure, by = view.fit, view.measure, view.by
    threshold = _chosen_threshold(view)
    trial, shares, groups = fit.trial, proportion_benefiting(fit, measure, threshold, by), evidence(fit, by)
    (whole,) = proportion_benefiting(fit, measure, threshold, None).values()
    claim = _better_than(fit, measure, threshold)
    chances = evidence(fit, by, benefit_measure(fit, measure))
    bands = [f"How sure that {scales.favouring(fit, measure)}: {band}" for band in BENEFIT_BANDS]
    bands += [
        f"{strength} evidence of an effect unlike the average" for strength in ("Strong", "At least mild")
    ]
    heading, names = "Share of the kinds of patient", [subgroup_label(trial, by, label) for label in groups]
    tabulated = np.transpose(
        [[*chances[label].benefit_bands, group.strong, group.mild] for label, group in groups.items()]
    )
    table_two = pd.DataFrame(tabulated, columns=names)
    table_two.insert(0, heading, bands)
    written = [
        [f"{claim} (95% interval)", *(numbers.interval(share, numbers.percent) for share in shares.values())]
    ]
    ends = zip((claim, f"{claim}, low", f"{claim}, high"), *shares.values(), strict=True)
    return Finding(
        "share_benefiting",
        "Which way the effect points",
        "Which way the expected effect points for each kind of patient, and how sure the model is of that.",
        detail=(
            share_sentence(fit, measure, threshold, whole),
            "The rows are those of Table 2 in Henderson et al.",
        ),
        table=pd.concat(
            [pd.DataFrame(written, columns=table_two.columns), in_percent(table_two)], ignore_index=True
        ),
        numbers=pd.concat([pd.DataFrame(ends, columns=table_two.columns), table_two], ignore_index=True),
        sheet="Share who benefit",
        warnings=()
        if threshold == measure.no_effect and fit.has_time_ratio
        else scales.extrapolation(trial, measure),
    )


def share_sentence(fit: Fit, measure: Measure, threshold: float | None, share: Interval) -> str:
    """The proportion benefiting of Henderson et al., in words that cannot be heard as the share helped."""
    mean, low, high = map(numbers.percent, share)
    among = f"an estimated {mean} of the kinds of patient in the trial (95% interval {low} to {high})"
    if share.high == 0 or share.low == 1:  # an interval of one point would claim too much
        among = f"almost {'none' if share.high == 0 else 'all'} of the kinds of patient in the trial"
    return f"{_better_than(fit, measure, threshold)} for {among}. {_not_helped(fit, measure)}"


def _not_helped(fit: Fit, measure: Measure) -> str:
    said, whole = words(fit.trial, measure.horizon), estimated_arms(fit, measure.horizon)[EVERYONE]
    return (
        "That is not the share of patients who are helped, which no trial can show: by the same model, "
        f"{said.named_arms(whole.control.mean, whole.treated.mean)}."
    )


def _better_than(fit: Fit, measure: Measure, threshold: float | None) -> str:
    trial = fit.trial
    if threshold is None or threshold == measure.no_effect:
        return scales.favouring(fit, measure)
    amount = numbers.number(threshold * numbers.effect_factor(measure), 6)
    value, name = f"{amount} {numbers.effect_unit(trial, measure)}", scales.measure_name(trial, measure)
    side = "above" if measure.direction(trial) > 0 else "below"
    return f"The {name[0].lower()}{name[1:]} is {side} {value.strip()}"


def _chosen_threshold(view: View) -> float:
    """The smallest effect that counts as a benefit, on the measure's scale."""
    trial, measure = view.trial, view.measure
    side = "above" if measure.direction(trial) > 0 else "below"
    chosen = view.ask.number(
        f"{scales.measure_title(trial, measure)}: count as benefit if {side}",
        f"threshold_{measure.scale}",
        measure.no_effect,
        step=0.05 if measure.is_ratio or measure.is_time_ratio else 1.0,
        least=0.01 if measure.is_ratio else None,
    )
    return chosen / numbers.effect_factor(measure)
