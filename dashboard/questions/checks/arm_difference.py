"""The gap between the arms over time, by the model and by Kaplan-Meier."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers
from dashboard.wording.observed import estimator
from engine.analysis.goodness_of_fit import TELLING_EVENTS, GoodnessOfFit, agreement
from engine.analysis.intervals import Interval
from engine.data.trial import Trial


def arm_difference(view: View) -> Finding | None:
    fit = view.fit
    trial, check = fit.trial, agreement(fit)
    if check is None:
        return None
    if check.contrast.missed:
        verdict = "The model does not follow"
    elif check.events < TELLING_EVENTS:
        verdict = "There are too few events to tell whether the model follows"
    else:
        verdict = "The model does not clearly depart from"
    # The gap is in the share without the event, so for rising curves of incidence it is the other way round.
    first, second = (trial.treated_label, trial.control_label)[:: 1 if trial.competing is None else -1]
    assumption = (
        " The model gives each patient one time ratio for all time. If the effect is delayed, fades or "
        "reverses, the two lines part."
    )
    return Finding(
        "arm_difference",
        "Gap between the arms",
        f"{verdict} the way the gap between the arms changes over time.",
        detail=(
            f"The gap is the curve for {first} less that for {second}."
            f"{assumption if fit.has_time_ratio else ''} A small trial can hide a departure.",
        ),
        figure=_chart(trial, check, view.horizon),
        numbers=pd.DataFrame(
            {f"Time ({numbers.time_unit(trial)})": check.times, "Model": check.model_difference}
            | interval_columns(estimator(trial), check.observed_difference)
        ),
    )


def _chart(trial: Trial, check: GoodnessOfFit, horizon: float) -> go.Figure:
    """How far apart the arms' curves are, by Kaplan-Meier and by the model."""
    unit, size = numbers.horizon_unit(trial, horizon)
    chart = theme.figure(
        numbers.with_time_unit("Time", unit), "Gap between the arms' curves (percentage points)"
    )
    times = np.r_[0, check.times] / size
    observed = Interval(*(100 * np.r_[0, part] for part in check.observed_difference))
    theme.curve(chart, times, observed, f"{estimator(trial)}, with its 95% interval", theme.NEUTRAL, "dot")
    theme.line(chart, times, 100 * np.r_[0, check.model_difference], "Estimated by the model")
    theme.reference_line(chart, 0, "y")
    return chart
