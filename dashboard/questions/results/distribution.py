"""The distribution function of effects, with its band."""

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.distribution import Distribution, distribution
from engine.analysis.measures import Measure
from engine.data.trial import Trial


def effect_distribution(view: View) -> Finding:
    fit, measure, by = view.fit, view.measure, view.by
    groups, title = distribution(fit, measure, by), scales.measure_title(fit.trial, measure)
    unrounded = (
        pd.DataFrame(
            {"Group": label, title: numbers.effect_factor(measure) * measure.shown(group.grid)}
            | interval_columns("Share at or below", group.cumulative)
            | {"Density per bar": group.density_per_bar}
        )
        for label, group in groups.items()
    )
    return Finding(
        "effect_distribution",
        "Distribution of effects",
        "The share of patients whose effect is at or below each value, with its 95% band.",
        detail=("A steep curve means that effects are alike. A wide band means that the trial cannot tell.",),
        figure=_chart(fit.trial, measure, groups),
        numbers=pd.concat(unrounded, ignore_index=True),
        warnings=scales.extrapolation(fit.trial, measure),
    )


def _chart(trial: Trial, measure: Measure, groups: dict[str, Distribution]) -> go.Figure:
    chart = theme.figure(y_title="Patients at or below this effect")
    for index, (name, group) in enumerate(groups.items()):
        effects = theme.plotted(measure, measure.shown(group.grid))
        theme.curve(
            chart, effects, group.cumulative, name if len(groups) > 1 else "", *theme.group_style(index)
        )
    theme.effect_axis(chart, trial, measure, "x")
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.02])
