"""The charts that show whether a fit can be believed."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import numbers
from engine.analysis.goodness_of_fit import GoodnessOfFit
from engine.analysis.intervals import Interval
from engine.analysis.residual_density import ResidualDensity
from engine.data.trial import Trial


def traces(quantity: str, chains: np.ndarray) -> go.Figure:
    chart = theme.figure("Kept draw", quantity, height=260)
    for index, chain in enumerate(chains):
        colour, _ = theme.group_style(index)
        theme.line(
            chart, 1 + np.arange(len(chain)), chain, f"Chain {index + 1}", colour, line_width=1, opacity=0.75
        )
    return chart


def arm_difference(trial: Trial, check: GoodnessOfFit) -> go.Figure:
    """How far apart the arms' curves are, by Kaplan-Meier and by the model."""
    chart = theme.figure(
        f"Time ({numbers.time_unit(trial)})", "Gap between the arms' curves (percentage points)"
    )
    times = np.r_[0, check.times]
    observed = Interval(*(100 * np.r_[0, part] for part in check.observed_difference))
    theme.curve(chart, times, observed, "Kaplan-Meier, with its 95% interval", theme.NEUTRAL, "dot")
    theme.line(chart, times, 100 * np.r_[0, check.model_difference], "Model")
    theme.reference_line(chart, 0, "y")
    return chart


def residual_density(shape: ResidualDensity) -> go.Figure:
    chart = theme.figure("Log time, less what the model expects for the patient", "Density")
    theme.curve(chart, shape.grid, shape.density, "Fitted, with its 95% interval")
    theme.line(chart, shape.grid, shape.normal, "Normal, with the same variance", theme.NEUTRAL, "dash")
    return chart.update_yaxes(rangemode="tozero")
