"""Every patient's effect with its interval, in order of benefit."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.answers import narrow_intervals
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import escape, numbers, scales
from dashboard.wording.notices import EXPECTED_EFFECT
from engine.analysis.effects import (
    patient_benefit_probabilities,
    patient_effects,
    pooled_effects,
    ranked_patients,
)
from engine.analysis.heterogeneity import differential
from engine.analysis.intervals import Interval, evenly_spaced
from engine.analysis.measures import Measure
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_MARKS = 1100  # about one for each pixel of the chart's width
SAMPLED_MARKS = 150  # of a larger trial, whose outline shows the rest; more are slow to draw
OUTLINE_STEPS = 200
ORDER = "from least estimated benefit to most"


def patient_intervals(view: View) -> Finding:
    fit, measure, by, identify = view.fit, view.measure, view.by, view.identify
    trial, effects, groups = fit.trial, patient_effects(fit, measure), ranked_patients(fit, measure, by)
    first, last = 1, len(trial)
    if last > MOST_MARKS:
        first, last = view.ask.span("Zoom in on part of the order", first, last)
    if identify:
        figure = _chart(trial, measure, effects, _within(groups, first, last), first)
        if view.on_page:
            figure.layout.xaxis.title.text += ". <b>Click one to open it.</b>"
        reading = "Each dot is a patient's estimate, and its line the 95% interval."
        if last - first >= MOST_MARKS:
            reading += f" About {SAMPLED_MARKS} evenly spaced patients are marked; "
            reading += "the pale outline covers them all."
    else:
        pooled = {label: pooled_effects(fit, measure, ranked) for label, ranked in groups.items()}
        figure = _pooled_chart(trial, measure, pooled)
        reading = (
            "Neighbouring patients are pooled: the line is their typical estimate, the band its 95% interval."
        )
    return Finding(
        "patient_effects",
        "Every patient's effect",
        _headline(trial, measure, effects),
        detail=(
            f"{reading} Sorting always gives a slope, which is no evidence that the effect differs.",
            scales.meaning(trial, measure),
            EXPECTED_EFFECT,
        ),
        figure=figure,
        numbers=_patient_numbers(fit, measure) if identify and not view.on_page else None,
        warnings=scales.extrapolation(trial, measure) + narrow_intervals(fit),
        by_patient=identify,
    )


def _within(groups: dict[str, np.ndarray], first: int, last: int) -> dict[str, np.ndarray]:
    kept, passed = {}, 0
    for label, patients in groups.items():
        kept[label] = patients[max(0, first - 1 - passed) : max(0, last - passed)]
        passed += len(patients)
    return kept


def _patient_numbers(fit: Fit, measure: Measure) -> pd.DataFrame:
    title, (d, d_star) = scales.measure_title(fit.trial, measure), differential(fit)
    return pd.DataFrame(
        {"Patient": fit.trial.ids}
        | interval_columns(title, patient_effects(fit, measure), numbers.effect_factor(measure))
        | {"Probability of benefit": patient_benefit_probabilities(fit, measure), "D": d, "D*": d_star}
    )


def _headline(trial: Trial, measure: Measure, effects: Interval) -> str:
    low, high = numbers.effects(measure, (effects.mean.min(), effects.mean.max()), trial)
    span = f"every patient's estimate is {low}" if low == high else f"estimates run from {low} to {high}"
    return (
        f"{scales.measure_name(trial, measure)}: {span} {numbers.effect_unit(trial, measure)}".strip() + "."
    )


def _chart(
    trial: Trial, measure: Measure, effects: Interval, groups: dict[str, np.ndarray], first: int = 1
) -> go.Figure:
    """A mark for each patient in `groups`, side by side, whose custom data is the patient's index.

    Where there are more than fit, evenly spaced patients are marked, inside the outline of them all.
    """
    chart = theme.figure(f"Patients, {ORDER}" + (" within each group" if len(groups) > 1 else ""))
    total = sum(map(len, groups.values()))
    marks = total if total <= MOST_MARKS else SAMPLED_MARKS
    for index, (name, patients) in enumerate(groups.items()):
        if not len(patients):
            continue
        colour, places = theme.group_style(index)[0], first + np.arange(len(patients))
        marked = evenly_spaced(len(patients), max(2, marks * len(patients) // total))
        if len(marked) < len(patients):
            _outline(chart, places, theme.plotted(measure, effects.at(patients)), colour)
        chosen = patients[marked]
        values = theme.plotted(measure, effects.at(chosen))
        _bars(chart, places[marked], values, colour, total, name)
        chart.add_scatter(
            x=places[marked],
            y=values.mean,
            mode="markers",
            name=theme.label(name),
            showlegend=len(groups) > 1,
            marker={"color": colour, "size": 7 if total < 200 else 4},
            legendgroup=name,
            customdata=chosen.tolist(),
            hovertext=[
                f"Patient {escape.plotly(trial.ids[i])}: {numbers.effect_interval(measure, effects.at(i))}"
                for i in chosen
            ],
            hoverinfo="text",
        )
        if len(groups) > 1 and index:
            theme.reference_line(chart, first - 0.5, "x", dash="dot")
        first += len(patients)
    theme.effect_axis(chart, trial, measure)
    margin = 0.5 + total / 200
    x_axis = {"showgrid": False, "tickformat": ",d", "range": [first - total - margin, first - 1 + margin]}
    # Hovering by x lets a click anywhere along an interval choose its patient.
    return chart.update_layout(hovermode="x", legend_itemsizing="constant", xaxis=x_axis)


def _bars(
    chart: go.Figure, places: np.ndarray, values: Interval, colour: str, total: int, group: str
) -> None:
    """One broken line, which a browser draws much faster than a thousand error bars."""
    ends = np.column_stack([values.low, values.high, np.full(len(places), np.nan)]).ravel()
    line = {"color": theme.translucent(colour, 0.6 if total < 200 else 0.3), "width": 2 if total < 200 else 1}
    options = {"mode": "lines", "hoverinfo": "skip", "showlegend": False, "legendgroup": group}
    chart.add_scatter(x=np.repeat(places, 3), y=ends, line=line, **options)


def _outline(chart: go.Figure, places: np.ndarray, values: Interval, colour: str) -> None:
    starts = evenly_spaced(len(places) - 1, OUTLINE_STEPS)
    low, high = np.minimum.reduceat(values.low, starts), np.maximum.reduceat(values.high, starts)
    corners = np.repeat(np.r_[places[starts], places[-1]], 2)[1:-1]
    theme.band(
        chart, corners, np.repeat(low, 2), np.repeat(high, 2), fillcolor=theme.translucent(colour, 0.1)
    )


def _pooled_chart(
    trial: Trial, measure: Measure, groups: dict[str, tuple[np.ndarray, Interval]]
) -> go.Figure:
    """The same picture from runs of patients, with no mark for any one of them."""
    chart = theme.figure(f"Patients, {ORDER}")
    for index, (name, (places, values)) in enumerate(groups.items()):
        if len(places) == 1:
            places, values = np.array([0.0, 1.0]), values.at([0, 0])
        name = name if len(groups) > 1 else "Estimate, with its 95% interval"
        theme.curve(chart, places, theme.plotted(measure, values), name, *theme.group_style(index))
    theme.effect_axis(chart, trial, measure)
    return chart.update_layout(showlegend=True, xaxis={"tickformat": ".0%", "range": [0, 1]})
