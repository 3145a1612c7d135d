"""Where a patient's effect stands among the trial's."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.patient.figures import effect_sentence
from dashboard.questions.view import PatientView
from dashboard.wording import numbers, scales
from engine.analysis import patient as analysis
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.analysis.patient import Standing
from engine.data.trial import Trial

NOTHING_KNOWN = "Nothing is known about this patient, so the estimate is the trial's average."


def standing(view: PatientView) -> Finding:
    fit, measure, patient = view.fit, view.measure, view.patient
    result = analysis.standing(measure, patient)
    return Finding(
        "patient-standing",
        "Among the trial's patients",
        NOTHING_KNOWN if patient.is_blank else _headline(fit.trial, measure, result),
        (_detail(fit.trial, measure, result), scales.meaning(fit.trial, measure)),
        _chart(fit.trial, measure, result),
    )


def _headline(trial: Trial, measure: Measure, result: Standing) -> str:
    if result.counts.max() == result.counts.sum():
        return "The model gives every patient in the trial the same effect on this scale."
    share = result.share_with_less
    place = f"more favourable than that of {numbers.percent(share)} of the trial's patients"
    if share < 0.5:
        place = f"less favourable than that of {numbers.percent(1 - share)} of the trial's patients"
    what = "effect" if measure.is_relative or not trial.has_time else "gain"
    opening = f"This patient's estimated {what} is {place}"
    if result.against_average.is_clear:
        return f"{opening}, and clearly differs from the average (post hoc)."
    return f"{opening}, but does not clearly differ from the average."


def _detail(trial: Trial, measure: Measure, result: Standing) -> str:
    return (
        f"{effect_sentence(trial, measure, result.effect)} The probability that it is more favourable than "
        f"the trial's average is {numbers.probability(result.against_average.first_benefits_more)}."
    )


def _chart(trial: Trial, measure: Measure, result: Standing) -> go.Figure:
    chart = theme.figure(y_title="Patients", height=290)
    centres = theme.plotted(measure, result.centres)
    chart.add_bar(
        x=centres, y=result.counts, name="Estimates for the trial's patients", marker_color=theme.NEUTRAL
    )
    own = theme.plotted(measure, Interval(*np.reshape(result.effect, (3, 1))))
    chart.add_scatter(
        x=own.mean,
        y=[1.12 * result.counts.max()],
        error_x=theme.error_bars(own, theme.HIGHLIGHT),
        mode="markers",
        marker={"color": theme.HIGHLIGHT, "size": 12, "symbol": "diamond"},
        name="This patient, with 95% interval",
        hoverinfo="x+name",
    )
    theme.effect_axis(chart, trial, measure, "x")
    title = theme.label(scales.measure_title(trial, measure), theme.PHONE_TITLE, lines=3)
    return chart.update_layout(bargap=0.05, xaxis_title_text=title)
