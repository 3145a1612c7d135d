"""Null calibration: is there more variation than in trials with the same effect for all?"""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.wording import numbers, variation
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
        (*_detail(view.fit, result), _about_the_spread(view, result)),
        _chart(result, "log " * relative_measure(view.fit).is_ratio + relative_name(view.fit)),
        numbers=pd.DataFrame(
            {
                "trial": ["observed"] + ["no heterogeneity"] * len(result["null"]),
                "spread_of_effects": [result["observed"], *result["null"]],
                "p_value": [result["p_value"]] + [np.nan] * len(result["null"]),
            }
        ),
    )


def null_headline(fit: Fit) -> str:
    """What was counted. `variation.disagreement` says how to read it if it goes against the verdict."""
    result = fit.checks[NULL_CALIBRATION]
    reached = sum(value >= result["observed"] for value in result["null"])
    several = f", before allowing for {fit.comparisons} comparisons" * (fit.comparisons > 1)
    return (
        f"Of {len(result['null']):,} trials re-randomised with one {relative_name(fit)} for all, "
        f"{reached or 'none'} showed as much spread in the model's estimates as this one "
        f"({_p_value(result['p_value'])}{several})."
    )


def _p_value(value: float) -> str:
    return f"p = {numbers.number(value, 2 if abs(value - LEVEL) > 0.001 else 3)}"


def _detail(fit: Fit, result: NullCalibration) -> tuple[str, ...]:
    floor = " With this many refits, the p-value cannot be smaller." * (
        max(result["null"]) < result["observed"]
    )
    shared, also = relative_name(fit), ""
    if fit.has_time_ratio:
        shared = f"time ratio of {numbers.fixed(np.exp(result['average_effect']), 2)}"
        also = " An effect that changes over follow-up can also give a small p-value."
    elif fit.trial.has_time:
        shared = "effect, which may change over follow-up"
    reading = (
        variation.disagreement(fit),
        "The patients were randomised again and the model refitted, keeping their prognosis but giving "
        f"everyone the same {shared}.{floor}",
        "This is further evidence beside the verdict on variation, and cannot say whom a difference "
        f"affects.{also}",
    )
    return tuple(filter(None, reading))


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


def _chart(result: NullCalibration, effect: str) -> go.Figure:
    counts, edges = np.histogram(result["null"], bins=20)
    chart = theme.figure(f"Spread of the test's point estimates (standard deviation of {effect})", "Trials")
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
