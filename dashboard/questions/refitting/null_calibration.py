"""Null calibration: is there more variation than in trials with the same effect for all?"""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.wording import numbers
from dashboard.wording.scales import relative_name
from engine.analysis.effects import group_draws
from engine.analysis.measures import Scale, relative_measure
from engine.posterior.fit import Fit
from engine.validation.records import LEVEL, NULL_CALIBRATION, NullCalibration


def find(view: View) -> Finding:
    result = view.fit.checks[NULL_CALIBRATION]
    return Finding(
        "null-calibration",
        "Null calibration",
        null_headline(view.fit),
        (*_detail(result, view.fit.has_time_ratio), _about_the_spread(view, result)),
        _chart(result, relative_name(view.fit)),
        numbers=pd.DataFrame(
            {
                "trial": ["observed"] + ["no heterogeneity"] * len(result["null"]),
                "spread_of_effects": [result["observed"], *result["null"]],
                "p_value": [result["p_value"]] + [np.nan] * len(result["null"]),
            }
        ),
    )


def null_headline(fit: Fit) -> str:
    result, ratio = fit.checks[NULL_CALIBRATION], relative_name(fit)
    p = _p_value(result["p_value"])
    if result["p_value"] <= LEVEL < result["p_value"] * fit.comparisons:
        return (
            f"The {ratio} may differ between patients ({p}), but chance could explain that among "
            f"{fit.comparisons} comparisons."
        )
    if result["p_value"] <= LEVEL:
        return f"The {ratio} differs between patients by more than chance would explain ({p})."
    return f"There is no clear evidence that the {ratio} differs between patients ({p})."


def _p_value(value: float) -> str:
    return f"p = {numbers.number(value, 2 if abs(value - LEVEL) > 0.001 else 3)}"


def _detail(result: NullCalibration, has_time_ratio: bool) -> tuple[str, ...]:
    refits = len(result["null"])
    reached = sum(value >= result["observed"] for value in result["null"])
    floor = f" With {refits:,} refits, the p-value cannot be smaller." if reached == 0 else ""
    shared, also = "effect, which may change over follow-up", ""
    if has_time_ratio:
        shared = f"time ratio of {numbers.fixed(np.exp(result['average_effect']), 2)}"
        also = " An effect that changes over follow-up can also give a small p-value."
    caution = (
        f"The test says that the effect varies, not which patients or subgroups are affected.{also}"
        if result["p_value"] <= LEVEL
        else "This does not show that the effect is the same for all: a trial needs several times as many "
        "patients to find a difference in effect as to find the effect. Absolute benefit varies with a "
        "patient's risk in any case."
    )
    return (
        f"The patients were randomised again {refits:,} times, keeping their prognosis and follow-up but "
        f"giving everyone the same {shared}. After refitting, {reached:,} of those trials "
        f"showed as much spread in the patients' estimated effects as this one.{floor}",
        caution,
    )


def _about_the_spread(view: View, result: NullCalibration) -> str:
    measure = (
        view.measure.on(Scale.LOG_TIME)
        if view.fit.has_time_ratio
        else relative_measure(view.fit, view.horizon)
    )
    (whole,) = group_draws(view.fit, measure.canonical, None).values()
    on_results = numbers.spread_interval(measure, measure.summarise(whole.spread)).split(" (")[0]
    if measure.is_ratio:
        on_results += f", or {numbers.fixed(whole.spread.mean(), 2)} on this chart's scale"
    return (
        f"This trial's spread of {numbers.number(result['observed'], 2)} here is not the spread on Results "
        f"({on_results}). That one is of the true effects, so it includes what is uncertain. This one is of "
        "point estimates, which are pulled towards the average, from the same small model that is fitted to "
        "every trial here. It means something only beside the grey bars."
    )


def _chart(result: NullCalibration, ratio: str) -> go.Figure:
    counts, edges = np.histogram(result["null"], bins=20)
    chart = theme.figure(
        f"Spread of the test's point estimates (standard deviation of log {ratio})", "Trials"
    )
    chart.add_bar(
        x=(edges[:-1] + edges[1:]) / 2,
        y=counts,
        width=0.95 * (edges[1] - edges[0]),
        name="Trials with the same effect for all",
        marker_color=theme.NEUTRAL,
    )
    theme.line(
        chart,
        [result["observed"]] * 2,
        [0, 1.1 * counts.max()],
        "This trial, refitted in the same way",
        theme.HIGHLIGHT,
    )
    return chart.update_layout(xaxis={"rangemode": "tozero", "hoverformat": ".3f"})
