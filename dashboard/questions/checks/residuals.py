"""The residual distribution of a time-ratio model or of a measurement, against a normal."""

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers
from dashboard.wording.outcomes import words
from engine.analysis.intervals import Interval
from engine.analysis.residual_density import (
    LAST_WEIGHT_LIMIT,
    ResidualDensity,
    last_stick_weight,
    residual_density,
)
from engine.sampler.settings import LIMITS

CLOSE_TO_NORMAL = 0.95


def residuals(view: View) -> Finding:
    fit = view.fit
    shape, weight = residual_density(fit), last_stick_weight(fit)
    detail: tuple[str, ...] = ()
    if weight is not None:
        detail = (
            "The model learns this shape, so a departure from normal is no fault. Its right-hand tail lies "
            "mostly beyond follow-up, where the data say little.",
            _last_stick(weight, fit.settings.clusters),
        )
        more = int(min(max(2 * fit.settings.clusters, 200), LIMITS["clusters"][1]))
        if weight.mean > LAST_WEIGHT_LIMIT and more > fit.settings.clusters:
            view.ask.offer_refit(f"Fit again with {more:,} components", "", clusters=more)
    return Finding(
        "residuals",
        "Residual distribution",
        _headline(shape, assumed_normal=weight is None),
        detail=detail,
        figure=_chart(shape, "Log time, less what the model expects for the patient", "Fitted"),
        numbers=_unrounded(shape),
    )


def of_measurement(view: View) -> Finding:
    """The patients' own residuals, as the model takes them to be normal."""
    shape, said = residual_density(view.fit), words(view.trial)
    return Finding(
        "residuals",
        "Residual distribution",
        _headline(shape, assumed_normal=False),
        (
            "The model takes this to be normal. Means are little affected by a departure, and the range "
            "given for a patient comes from the residuals as they are.",
        ),
        _chart(shape, said.with_unit("The outcome, less what the model expects for the patient"), "Observed"),
        numbers=_unrounded(shape),
    )


def _unrounded(shape: ResidualDensity) -> pd.DataFrame:
    return pd.DataFrame(
        {"Residual": shape.grid, "Normal": shape.normal} | interval_columns("Fitted", shape.density)
    )


def _headline(shape: ResidualDensity, assumed_normal: bool) -> str:
    if assumed_normal:
        return "This model assumes that what it cannot explain is normal on log time."
    likeness = "is close to" if shape.overlap >= CLOSE_TO_NORMAL else "departs from"
    return (
        f"The variation that the model leaves unexplained {likeness} a normal distribution: the two "
        f"share {numbers.percent(min(shape.overlap, 0.999))} of their area."
    )


def _last_stick(weight: Interval, clusters: int) -> str:
    enough = "has room enough" if weight.mean <= LAST_WEIGHT_LIMIT else "needs more components"
    held = numbers.interval(weight, lambda share: numbers.percent(max(share, 1e-9), 1))
    return (
        f"The residual mixture {enough}: the last of its {clusters:,} components holds {held} of the weight."
    )


def _chart(shape: ResidualDensity, title: str, name: str) -> go.Figure:
    chart = theme.figure(title, "Density")
    theme.curve(chart, shape.grid, shape.density, f"{name}, with its 95% interval")
    theme.line(chart, shape.grid, shape.normal, "Normal, with the same variance", theme.NEUTRAL, "dash")
    return chart.update_yaxes(rangemode="tozero")
