"""The proportion who benefit, and the paper's Table 2."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.results.density import effect_density
from dashboard.questions.results.differing_effects import in_percent
from dashboard.questions.slide import ChartAndTableSlide, Slide, TableSlide
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.heterogeneity import evidence, proportion_benefiting
from engine.analysis.intervals import Interval
from engine.analysis.measures import (
    Measure,
    Scale,
    benefit_measure,
)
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
    claim = f"Expected to {_better_than(fit, measure, threshold)}"
    chances = evidence(fit, by, benefit_measure(fit, measure))
    bands = [f"Probability of {_any_benefit(fit, measure)}: {band}" for band in BENEFIT_BANDS]
    bands += [
        f"{strength} evidence of an effect unlike the average" for strength in ("Strong", "At least mild")
    ]
    heading, names = "Share of patients", [f"{by}: {label}" if by else label for label in groups]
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
        "Share who benefit",
        share_sentence(fit, measure, threshold, whole),
        detail=(
            "This is the share of patients whose expected effect is a benefit. It is not the share who "
            "would each do better, which no trial can show.",
            "The other rows count patients by how sure the model is about them (the paper's Table 2).",
        ),
        table=pd.concat(
            [pd.DataFrame(written, columns=table_two.columns), in_percent(table_two)], ignore_index=True
        ),
        numbers=pd.concat([pd.DataFrame(ends, columns=table_two.columns), table_two], ignore_index=True),
        warnings=()
        if threshold == measure.no_effect and fit.has_time_ratio
        else scales.extrapolation(trial, measure),
    )


def share_sentence(fit: Fit, measure: Measure, threshold: float | None, share: Interval) -> str:
    mean, low, high = map(numbers.percent, share)
    claim, span = _better_than(fit, measure, threshold), f"(95% interval {low} to {high})"
    if share.high == 0 or share.low == 1:  # an interval of one point would claim too much
        return f"The model expects {'almost no' if share.high == 0 else 'almost all'} patients to {claim}."
    if share.low < 0.2 and share.high > 0.8:
        return f"The trial cannot say what share of patients {claim}: anywhere from {low} to {high}."
    if share.low < 0.5 < share.high:
        return f"It is not certain whether most patients {claim}: an estimated {mean} do {span}."
    return f"An estimated {mean} of patients {claim} {span}."


def _any_benefit(fit: Fit, measure: Measure) -> str:
    """With competing events, a lower rate need not lower the incidence, and neither need be a benefit."""
    trial, when = fit.trial, numbers.horizon(fit.trial, measure.horizon)
    if trial.competing is None:
        return f"any benefit{scales.benefit_when(fit, measure)}"
    lower, later = ("higher", "more") if trial.event_is_good else ("lower", "less")
    if measure.scale == Scale.RESTRICTED_MEAN_GAIN:
        return f"{later} time after {trial.event_name} within {when}"
    if measure.is_relative:
        return f"a {lower} rate of {trial.event_name} up to {when}"
    return f"a {lower} incidence of {trial.event_name} at {when}"


def _better_than(fit: Fit, measure: Measure, threshold: float | None) -> str:
    """Ends "patients are expected to ..."."""
    trial = fit.trial
    if threshold is None or threshold == measure.no_effect:
        if trial.competing is not None:
            return f"have {_any_benefit(fit, measure)} on {trial.treated_label}"
        return f"benefit from {trial.treated_label}{scales.benefit_when(fit, measure)}"
    amount = numbers.number(threshold * numbers.effect_factor(measure), 6)
    value = f"{amount} {numbers.effect_unit(trial, measure)}"
    name = scales.measure_name(trial, measure)
    name = f"{'an' if measure.scale == Scale.EXPECTED_TIME_GAIN else 'a'} {name[0].lower()}{name[1:]}"
    return f"have {name} {'above' if measure.direction(trial) > 0 else 'below'} {value.strip()}"


def _chosen_threshold(view: View) -> float:
    """The smallest effect that counts as a benefit, on the measure's scale."""
    trial, measure = view.trial, view.measure
    side = "above" if measure.direction(trial) > 0 else "below"
    chosen = view.ask.number(
        f"{scales.measure_title(trial, measure)}: count as benefit if {side}",
        f"threshold_{measure.scale}",
        measure.no_effect,
        step=0.05 if measure.is_relative else 1.0,
        least=0.01 if measure.is_ratio else None,
    )
    return chosen / numbers.effect_factor(measure)


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    (share,) = findings
    if view.by:  # a column for each group leaves no room for the chart
        return TableSlide(share, tables=[share.table], footnote=share.detail)
    density = effect_density(view)
    notes = [density.headline, *density.detail]
    return ChartAndTableSlide(replace(share, warnings=density.warnings), notes, charted=density)
