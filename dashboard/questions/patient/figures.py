"""The doctor's figures for a patient: the model's own estimates, with ratios and probabilities."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.answers import narrow_intervals
from dashboard.questions.finding import Finding
from dashboard.questions.view import PatientView
from dashboard.wording import numbers, observed, scales
from dashboard.wording.notices import EXPECTED_EFFECT
from dashboard.wording.number_needed import number_needed_cell
from dashboard.wording.outcomes import words
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import (
    Measure,
    Scale,
    absolute_measure,
    follow_up_limit,
    scales_of,
    shown_outcome,
)
from engine.analysis.patient import ARM_NAMES, IF_SHARED, Patient, as_subgroup, gain_name
from engine.analysis.whole_trial.options import by_endpoint, curve_times, options
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

HEIGHT = 310
OWN = "These estimates are from this patient's own values, even where the answer above favours others."


def figures(view: PatientView) -> Finding:
    trial, patient = view.trial, view.patient
    return Finding(
        "patient-figures",
        "Figures",
        effect_sentence(trial, view.measure, as_subgroup(view.measure, patient).effect),
        (*median_note(patient), f"{OWN} Brackets are 95% intervals. {EXPECTED_EFFECT}"),
        table=figures_table({"Estimate (95% interval)": patient}),
        warnings=narrow_intervals(view.fit),
    )


def curves(view: PatientView) -> Finding:
    title = f"{scales.reported_title(view.trial)} over time, with 95% intervals."
    return Finding("patient-curves", "Curves", title, (OWN,), curves_chart(view.patient))


def best_arms(
    analysis: Fit | WholeFit, x: np.ndarray, unknown: np.ndarray, horizons: Sequence[float]
) -> Finding:
    """The probability that each arm is best, on each endpoint."""
    endpoints = by_endpoint(analysis)
    table = {
        "Probability that it is best": [arm.label for arm in theme.all_arms([f.trial for f in endpoints[0]])]
    }
    for fits, horizon in zip(endpoints, horizons, strict=True):
        chances = options(fits, x, unknown, horizon).probability_best
        table[scales.sentence_case(fits[0].trial.endpoint)] = list(map(numbers.probability, chances))
    reading = "Best means by however little, and on that endpoint alone."
    return Finding("patient-best", "Best arm", "", (reading,), table=pd.DataFrame(table))


def effect_sentence(trial: Trial, measure: Measure, effect: Interval) -> str:
    return f"{scales.estimate_name(trial, measure)}: {numbers.effect_phrase(trial, measure, effect)}."


def figures_table(patients: dict[str, Patient]) -> pd.DataFrame:
    rows = {heading: _rows(patient) for heading, patient in patients.items()}
    names = list(next(iter(rows.values())))
    return pd.DataFrame({"Measure": names} | {heading: list(own.values()) for heading, own in rows.items()})


def _rows(patient: Patient) -> dict[str, str]:
    fit, trial, outlook = patient.fit, patient.fit.trial, patient.outlook
    gain, labels = absolute_measure(trial, patient.horizon), (trial.control_label, trial.treated_label)

    def on_each_arm(column: str) -> list[tuple[str, Interval]]:
        return [(labels[arm], outlook[f"{column}_{name}"]) for arm, name in ARM_NAMES.items()]

    def effect(scale: Scale) -> dict[str, str]:
        measure = gain.on(scale)
        return {scales.measure_title(trial, measure): numbers.effect_interval(measure, outlook[scale], trial)}

    title, own = scales.reported_title(trial, patient.horizon), outlook[gain_name(fit)]
    rows = {
        f"{title} on {arm}": numbers.interval(shown_outcome(trial, values), words(trial).level)
        for arm, values in on_each_arm("survival" if trial.has_time else "outcome")
    }
    rows[scales.measure_title(trial, gain)] = numbers.effect_interval(gain, own, trial)
    rows["The same, if the whole trial's effect applied"] = numbers.effect_interval(
        gain, outlook[gain_name(fit) + IF_SHARED], trial
    )
    if gain.is_chance:
        rows["Number needed to treat"] = number_needed_cell(gain.as_benefit(trial, own))
    rows[f"Probability of benefit{scales.benefit_when(fit, gain)}"] = numbers.probability(
        patient.probability_of_benefit
    )
    for scale in scales_of(fit):
        rows |= effect(scale) if gain.on(scale).is_ratio else {}
    if trial.has_time:
        unit = numbers.time_unit(trial)
        for arm, values in on_each_arm("restricted_mean"):
            lost = observed.time_before_or_lost(trial, patient.horizon, values)
            rows[f"{numbers.with_time_unit(observed.time_name(trial).capitalize(), unit)} on {arm}"] = (
                _restricted_mean(lost)
            )
        rows |= effect(Scale.RESTRICTED_MEAN_GAIN)
        for arm, values in on_each_arm("median"):
            rows[f"Median time to {trial.event_name} ({unit}) on {arm}"] = _median(trial, values)
    return rows


def _median(trial: Trial, values: Interval) -> str:
    """A time past follow-up is the model's guess, and is marked wherever it stands."""
    limit = follow_up_limit(trial)
    return numbers.median_interval(values, lambda time: _rough(time) + ("*" if time > limit else ""))


def median_note(patient: Patient) -> tuple[str, ...]:
    trial = patient.fit.trial
    times = [time for name, values in patient.outlook.items() if name.startswith("median") for time in values]
    if not any(follow_up_limit(trial) < time < math.inf for time in times):
        return ()
    limit = numbers.duration(trial, follow_up_limit(trial))
    return (f"* Extrapolated: few patients or none were followed beyond {limit}.",)


def _rough(time: float) -> str:
    return numbers.number(float(f"{time:.2g}"), 2)


def _restricted_mean(values: Interval) -> str:
    return numbers.interval(values, lambda time: numbers.number(float(f"{time:.3g}")))


def curves_chart(patient: Patient) -> go.Figure:
    trial, horizon = patient.fit.trial, patient.horizon
    (unit, size), times = numbers.horizon_unit(trial, horizon), curve_times([patient.fit], horizon)
    chart = theme.survival_figure(trial, HEIGHT)
    for arm, style in enumerate(theme.arms(trial)):
        survival = np.c_[np.ones(patient.fit.kept), patient.curves.average_survival(arm, times[1:])]
        theme.curve(chart, times / size, summarise(shown_outcome(trial, survival)), *style)
    theme.reference_line(chart, horizon / size, "x", dash="dot")
    if horizon > (limit := follow_up_limit(trial)):
        theme.band(chart, np.array([limit, horizon]) / size, np.zeros(2), np.ones(2), theme.NEUTRAL)
        chart.add_annotation(text="Extrapolated", x=horizon / size, y=0.96, xanchor="right", showarrow=False)
    return chart.update_layout(
        xaxis={"title_text": f"Time ({theme.label(unit)})", "hoverformat": ",.3~r"},
        yaxis_title_text=theme.label(scales.reported_title(trial), 30),
        hovermode="x",
    )
