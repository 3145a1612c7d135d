"""Each arm's Kaplan-Meier curve, over the numbers at risk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.population.enrolment import enrolment
from dashboard.questions.slide import ChartSlide, Slide
from dashboard.questions.view import TrialView
from dashboard.wording import numbers
from engine.analysis.intervals import evenly_spaced
from engine.analysis.kaplan_meier import KaplanMeier, by_arm
from engine.analysis.measures import default_horizon
from engine.data.trial import Trial

KAPLAN_MEIER = (
    "Each curve is the share of an arm still free of the event, estimated with no model (Kaplan-Meier). "
    "Bands are 95% confidence intervals. Where few patients are at risk, the curve says little."
)
MOST_WARNINGS = 2  # on the slide
MOST_STEPS = 400
RISK_ROW = 20  # pixels
RISK_LABEL = 26  # characters


def kaplan_meier(view: TrialView) -> Finding:
    trial = view.trial
    horizon = default_horizon(trial)
    control, treated = (numbers.percent(curve.at(horizon)) for curve in by_arm(trial))
    state = "were alive" if trial.event_name == "death" else "had not yet had the event"
    headline = (
        f"At {numbers.horizon(trial, horizon)}, {treated} on {trial.treated_label} and {control} on "
        f"{trial.control_label} {state}."
    )
    return Finding("kaplan-meier", "Kaplan-Meier", headline, (KAPLAN_MEIER,), kaplan_meier_chart(trial))


def kaplan_meier_chart(trial: Trial) -> go.Figure:
    """Both arms with 95% confidence bands, over the numbers at risk."""
    chart = theme.survival_figure(trial, height=400)
    end = float(trial.time.max())
    ticks, longest = _round_times(end), max(len(arm.label) for arm in theme.arms(trial))
    below = {"yref": "paper", "y": 0, "yanchor": "top", "showarrow": False}
    beside = {"xref": "paper", "x": 0, "xanchor": "right", "xshift": -8, **below}
    chart.add_annotation(text="<b>At risk</b>", yshift=-44, **beside)
    for row, (arm, curve) in enumerate(zip(theme.arms(trial), by_arm(trial), strict=True), start=1):
        times = step_times(curve, curve.follow_up[-1])
        survival = curve.interval(times)
        low, high = (np.repeat(edge, 2)[:-1] for edge in survival[1:])
        theme.band(chart, np.repeat(times, 2)[1:], low, high, arm.colour, legendgroup=arm.label)
        theme.line(chart, times, survival.mean, *arm, line_shape="hv")
        style = {"yshift": -44 - RISK_ROW * row, "font": {"color": arm.colour}}
        chart.add_annotation(text=theme.label(arm.label, RISK_LABEL, lines=1), **style, **beside)
        for time, at_risk in zip(ticks, curve.at_risk(ticks), strict=True):
            chart.add_annotation(text=f"{at_risk:,}", x=time, **style, **below)
    return chart.update_layout(
        margin={"l": max(130, 30 + 6 * min(longest, RISK_LABEL)), "b": 50 + 3 * RISK_ROW},
        xaxis={"tickvals": ticks.tolist(), "tickformat": ",~r", "range": [-0.03 * end, 1.02 * end]},
    )


def step_times(curve: KaplanMeier, end: float) -> np.ndarray:
    times = curve.times[curve.times < end]
    return np.r_[times[evenly_spaced(len(times), MOST_STEPS)], end]


def _round_times(end: float) -> np.ndarray:
    power = 10.0 ** np.floor(np.log10(end / 7))
    step = next(digit * power for digit in (1, 2, 5, 10) if end <= 7 * digit * power)
    return step * np.arange(end // step + 1)


def slide(view: TrialView, findings: Sequence[Finding]) -> Slide | None:
    patients = enrolment(view)
    shown, others = patients.warnings[:MOST_WARNINGS], patients.warnings[MOST_WARNINGS:]
    points = [patients.headline, *patients.detail[1:]]
    if others:
        points.append(f"The notes have {numbers.count(len(others), 'more warning')} about the data.")
    curves = replace(findings[0], topic="Patients, and Kaplan-Meier", warnings=shown)
    return ChartSlide(curves, others, points=points)
