"""The smoothed density of effects, over the histogram of patients' estimates."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.distribution import Distribution, distribution, middle_range
from engine.analysis.measures import Measure
from engine.data.trial import Trial


def effect_density(view: View) -> Finding:
    fit, measure, by = view.fit, view.measure, view.by
    groups = distribution(fit, measure, by)
    return Finding(
        "effect_density",
        "Density of effects",
        _headline(fit.trial, measure, middle_range(groups)),
        detail=(
            "The bars count patients by their estimates, which are pulled towards the average. The smooth "
            "curve estimates their true effects. It is wider, as it holds what is uncertain as well as "
            "what varies, so its width alone is no evidence that patients differ.",
            scales.meaning(fit.trial, measure),
        ),
        figure=_chart(fit.trial, measure, groups),
        warnings=scales.extrapolation(fit.trial, measure),
    )


def _headline(trial: Trial, measure: Measure, middle: np.ndarray) -> str:
    low, high = numbers.effects(measure, measure.shown(middle).tolist(), trial)
    span = f"{low} and {high} {numbers.effect_unit(trial, measure)}".strip()
    name = scales.measure_name(trial, measure)
    return f"{name}: for a patient picked at random, the model is 80% sure that it lies between {span}."


def _chart(trial: Trial, measure: Measure, groups: dict[str, Distribution]) -> go.Figure:
    """The smoothed density, scaled to the bars of the histogram of estimates beneath it."""
    chart = theme.figure(y_title="Share of patients, per bar")
    alone = len(groups) == 1
    for index, (name, group) in enumerate(groups.items()):
        colour, dash = theme.group_style(index)
        corners = np.repeat(theme.plotted(measure, measure.shown(group.bar_edges)), 2)
        heights = np.r_[0, np.repeat(group.bar_shares, 2), 0]
        fill = theme.translucent(theme.NEUTRAL, 0.4) if alone else theme.translucent(colour, 0.22)
        theme.band(
            chart,
            corners,
            np.zeros(len(corners)),
            heights,
            fillcolor=fill,
            name="Patients' estimates",
            showlegend=alone,
            legendgroup=name,
        )
        name = "Their true effects, smoothed" if alone else name
        effects = theme.plotted(measure, measure.shown(group.grid))
        theme.line(chart, effects, group.density_per_bar, name, colour, dash)
    theme.effect_axis(chart, trial, measure, "x")
    return chart.update_yaxes(tickformat=".0%", rangemode="tozero")
