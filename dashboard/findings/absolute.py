"""Findings on absolute benefit, and on what choosing treatment patient by patient would gain."""

import pandas as pd

from dashboard.charts.effects import gain_by_risk as gain_chart
from dashboard.findings.checks import horizon_warnings
from dashboard.findings.finding import Finding
from dashboard.findings.tables import interval_columns
from dashboard.wording import numbers, scales
from dashboard.wording import results as words
from dashboard.wording.number_needed import number_needed_cell, number_needed_sentence
from engine.analysis.absolute import gain_by_risk, outcomes
from engine.analysis.allocation import allocation
from engine.analysis.effects import group_effects
from engine.analysis.measures import Measure, Scale
from engine.posterior.fit import Fit

RULES = ("Benefit is more likely than not", "The expected effect is a benefit")


def absolute_benefit(fit: Fit, measure: Measure, by: str | None) -> Finding:
    trial, horizon = fit.trial, measure.horizon
    gain, restricted = measure.on(Scale.SURVIVAL_GAIN), measure.on(Scale.RESTRICTED_MEAN_GAIN)
    (whole,), times = outcomes(fit, horizon, None).values(), group_effects(fit, restricted, by)
    control, treated = f"On {trial.control_label}", f"On {trial.treated_label}"
    time_title = f"{scales.scale_name(trial, restricted.scale)} ({numbers.time_unit(trial)})"
    rows, unrounded = [], []
    for label, group in outcomes(fit, horizon, by).items():
        rows.append(
            {
                "Group": label,
                control: numbers.interval(group.control, numbers.percent),
                treated: numbers.interval(group.treated, numbers.percent),
                "Gain (percentage points)": numbers.effect_interval(gain, group.gain),
                "Number needed to treat": number_needed_cell(group.gain),
                time_title: numbers.effect_interval(restricted, times[label].average),
            }
        )
        columns = zip((control, treated, "Gain", time_title), (*group, times[label].average), strict=True)
        unrounded.append(
            {"Group": label} | {k: v for pair in columns for k, v in interval_columns(*pair).items()}
        )
    return Finding(
        "absolute_benefit",
        "Absolute benefit",
        words.absolute_gain(trial, horizon, whole.gain),
        detail=(
            number_needed_sentence(trial, whole.gain, horizon),
            f"Shown: the share who {scales.good_outcome(trial)} at {numbers.horizon(trial, horizon)} "
            "if everyone had one treatment or the other, with 95% intervals.",
            scales.meaning(trial, restricted),
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, horizon),
    )


def risk_and_gain(fit: Fit, measure: Measure, by: str | None) -> Finding:
    gain, ratio = measure.on(Scale.SURVIVAL_GAIN), measure.on(Scale.TIME_RATIO)
    groups, (whole,) = (
        gain_by_risk(fit, measure.horizon, by),
        gain_by_risk(fit, measure.horizon, None).values(),
    )
    rows, unrounded = [], []
    for label, bands in groups.items():
        group = {"Group": label} if by else {}
        for index, patients in enumerate(bands.patients):
            risk, own_gain, own_ratio = (
                part.at(index) for part in (bands.risk, bands.gain, bands.time_ratio)
            )
            rows.append(
                group
                | {
                    "Baseline risk": numbers.interval(risk, numbers.percent),
                    "Patients": f"{patients:,}",
                    "Gain (percentage points)": numbers.effect_interval(gain, own_gain),
                    "Time ratio": numbers.effect_interval(ratio, own_ratio),
                }
            )
            unrounded.append(
                {**group, "Patients": patients}
                | interval_columns("Baseline risk", risk)
                | interval_columns("Gain", own_gain)
                | interval_columns("Time ratio", own_ratio)
            )
    return Finding(
        "gain_by_risk",
        "Gain and baseline risk",
        words.risk(whole),
        detail=(
            "Patients are sorted by their estimated risk and cut into up to five equal bands. Each point is "
            "a band's average gain, with its 95% interval.",
            words.SCALE_MATTERS,
        ),
        figure=gain_chart(fit.trial, gain, groups),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, measure.horizon),
    )


def treatment_rules(fit: Fit, measure: Measure, by: str | None) -> Finding:
    trial, factor = fit.trial, numbers.effect_factor(measure)
    (whole,) = allocation(fit, measure, None).values()
    rows, unrounded = [], []
    for label, rules in allocation(fit, measure, by).items():
        for name, rule in zip(RULES, rules, strict=True):
            lead = ({"Group": label} if by else {}) | {"Treat where": name}
            rows.append(
                lead
                | {
                    "Share treated": numbers.percent(rule.share_treated),
                    "Against treating all": numbers.effect_interval(measure, rule.against_all),
                    "Against treating none": numbers.effect_interval(measure, rule.against_none),
                }
            )
            unrounded.append(
                {**lead, "Share treated": rule.share_treated}
                | interval_columns("Against treating all", rule.against_all, factor)
                | interval_columns("Against treating none", rule.against_none, factor)
            )
    side = "above" if measure.direction(trial) > 0 else "below"
    return Finding(
        "allocation",
        "Whom to treat",
        words.allocation(trial, measure, whole.weighted),
        detail=(
            f"{scales.measure_title(trial, measure)}, averaged over all patients, with 95% intervals. "
            f"Values {side} {measure.no_effect:g} favour the rule. The first rule makes the fewest wrong "
            "choices; the second weighs each wrong choice by how much it loses.",
            words.IN_SAMPLE,
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=scales.extrapolation(trial, measure),
    )
