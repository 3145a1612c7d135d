"""Benefit over follow-up, and when it starts, fades or reverses: for the trial, or for one patient."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import PatientView, View
from dashboard.wording import numbers, observed, scales
from engine.analysis.benefit_over_time import BenefitOverTime, Course, Pattern, over_time, trial_over_time
from engine.analysis.measures import Measure, Scale, benefit_sign
from engine.analysis.observed.trial_result import observed_gain, trial_result
from engine.analysis.patient import Patient
from engine.data.trial import Trial
from engine.posterior.fit import Fit

RISK_SHAPES_IT = (
    "Even a constant effect gives a gain that builds up with time, and that shrinks again once most "
    "patients have had the event."
)
PERIODS = (
    "So change is judged on the hazard ratio within periods that hold about equal numbers of events, and is "
    "claimed only if they clearly differ. A small trial can hide a change."
)


def for_trial(view: View) -> Finding:
    trial, result = view.trial, trial_over_time(view.fit)
    found = _finding(view, result)
    assert found.figure is not None and found.numbers is not None
    seen, (_, size) = observed_gain(trial, result.times), numbers.horizon_unit(trial, view.horizon)
    name = f"Observed ({observed.estimator(trial)})"
    theme.line(found.figure, result.times / size, 100 * seen, name, theme.OBSERVED, "dot", line_width=2)
    headline, p = found.headline, trial_result(trial).proportional_hazards_p
    if result.pattern.course == Course.STEADY and p is not None and p <= observed.DRIFTS:
        headline = (
            "The model is not sure that the effect changes over follow-up, but the trial's own check of "
            f"proportional hazards suggests that it does ({numbers.p_value(p)})."
        )
    return replace(found, headline=headline, numbers=found.numbers.assign(Observed=seen))


def for_patient(view: PatientView) -> Finding:
    return _finding(view, over_time(view.fit, view.patient.curves))


def change_sentence(fit: Fit, horizon: float, patient: Patient | None = None) -> str:
    """What a figure at one horizon leaves out. Empty unless the effect clearly changes over follow-up."""
    if fit.has_time_ratio or not fit.trial.has_time:
        return ""
    pattern = (trial_over_time(fit) if patient is None else over_time(fit, patient.curves)).pattern
    return _course(fit.trial, horizon, pattern) if pattern.side else ""


def _finding(view: View, result: BenefitOverTime) -> Finding:
    trial, horizon = view.trial, view.horizon
    course, peak = _course(trial, horizon, result.pattern), _peak(trial, horizon, result)
    assumed = result.pattern.course == Course.ASSUMED
    reading = (
        f"The curve is how many more in 100 {scales.good_outcome(trial)} on {trial.treated_label} at each "
        f"time, with its 95% interval. It ends where an arm has few patients left. {RISK_SHAPES_IT}"
    )
    return Finding(
        "benefit_over_time",
        "Benefit over time",
        peak if assumed else course,
        detail=(course, reading) if assumed else (peak, f"{reading} {PERIODS}"),
        figure=_chart(trial, horizon, result),
        table=_table(trial, horizon, result),
        numbers=pd.DataFrame(
            {f"Time ({numbers.time_unit(trial)})": result.times} | interval_columns("Gain", result.gain)
        ),
    )


def _roughly(trial: Trial, horizon: float, time: float) -> str:
    """In the horizon's unit, to two figures; but less than a year is in months."""
    unit, size = numbers.horizon_unit(trial, horizon)
    if unit == "years" and time < size:
        unit, size = "months", size / 12
    amount = numbers.number(time / size, 2)
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}"


def _course(trial: Trial, horizon: float, pattern: Pattern) -> str:
    if pattern.course == Course.ASSUMED and trial.competing is not None:
        return (
            "This model gives each patient one time ratio for each cause, so it cannot show an effect on "
            "either that starts late, fades or reverses."
        )
    if pattern.course == Course.ASSUMED:
        return (
            "This model gives each patient one time ratio for all of follow-up, so it cannot show a benefit "
            "that starts late, fades or reverses."
        )
    if pattern.course == Course.UNKNOWN:
        return "There are too few events to tell whether the effect changes over follow-up."
    if pattern.course == Course.STEADY:
        return "The model finds no clear sign that the effect starts late, fades or reverses."
    until, since = (_roughly(trial, horizon, time) for time in (pattern.until, pattern.since))
    what = f"The {'benefit' if pattern.side > 0 else 'harm'} of {trial.treated_label}"
    first, then = ("lowers", "raises")[:: pattern.side * benefit_sign(trial)]
    rate = f"the rate of {trial.event_name}"
    return {
        Course.STARTS_LATE: f"{what} is greater later on: it is clear only after about {since}.",
        Course.GROWS: f"{what} grows: it is stronger after about {since} than in {numbers.first(until)}.",
        Course.WEAKENS: f"{what} weakens: it is still clear after about {since}, but less than at first.",
        Course.FADES: f"{what} fades: after about {until} it has no clear effect on {rate}.",
        Course.REVERSES: f"The effect of {trial.treated_label} reverses: it {first} {rate} up to about "
        f"{until}, and {then} it after {'that' if since == until else f'about {since}'}.",
        Course.SHIFTS: f"The effect of {trial.treated_label} is {'more' if pattern.side > 0 else 'less'} "
        f"favourable after about {since} than in {numbers.first(until)}.",
    }[pattern.course]


def _peak(trial: Trial, horizon: float, result: BenefitOverTime) -> str:
    """The last gain, and an earlier one only if it is a good deal larger."""
    measure, size = Measure(Scale.SURVIVAL_GAIN, horizon), np.abs(result.gain.mean)
    last, largest = len(size) - 1, int(np.argmax(size))

    def at(index: int) -> str:
        gain = numbers.effect_phrase(trial, measure, result.gain.at(index))
        return f"{gain} at {_roughly(trial, horizon, result.times[index])}"

    if size[largest] - size[last] < max(0.01, size[largest] / 4):
        return f"The estimated gain is {at(last)}."
    return f"The estimated gain is {at(largest)}, and {at(last)}."


def _table(trial: Trial, horizon: float, result: BenefitOverTime) -> pd.DataFrame | None:
    if result.hazard_ratios is None or len(result.edges) < 3:
        return None
    gain, ratio = Measure(Scale.SURVIVAL_GAIN, horizon), Measure(Scale.HAZARD_RATIO, horizon)
    starts = ["Start", *(_roughly(trial, horizon, edge) for edge in result.edges[1:])]
    ends = np.searchsorted(result.times, result.edges[1:])
    return pd.DataFrame(
        {
            "Period": [f"{start} to {end}" for start, end in pairwise(starts)],
            "Estimated hazard ratio within it": [
                numbers.effect_interval(ratio, result.hazard_ratios.at(period)) for period in range(len(ends))
            ],
            "Estimated gain by its end (in 100)": [
                numbers.effect_interval(gain, result.gain.at(end)) for end in ends
            ],
        }
    )


def _chart(trial: Trial, horizon: float, result: BenefitOverTime) -> go.Figure:
    unit, size = numbers.horizon_unit(trial, horizon)
    gain = Measure(Scale.SURVIVAL_GAIN, horizon)
    chart = theme.figure(
        numbers.with_time_unit("Time", unit), f"{scales.scale_name(trial, gain.scale)} (percentage points)"
    )
    theme.curve(
        chart, result.times / size, theme.plotted(gain, result.gain), "Estimated, with its 95% interval"
    )
    theme.reference_line(chart, 0, "y")
    if horizon <= result.times[-1]:
        theme.reference_line(chart, horizon / size, "x", dash="dot")
    return chart.update_layout(
        hovermode="x", showlegend=True, xaxis_hoverformat=",.3~r", yaxis_hoverformat="+.1f"
    )
