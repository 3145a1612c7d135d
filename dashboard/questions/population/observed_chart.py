"""What each arm showed, with no model: Kaplan-Meier curves or, without time, each arm's share or mean."""

from collections.abc import Sequence

import plotly.graph_objects as go

from dashboard.charts.arms import arms_chart
from dashboard.charts.survival import all_arms_chart, survival_chart
from dashboard.questions.arms import observed_arms
from dashboard.questions.finding import Finding
from dashboard.questions.population.observed_result import at_horizon
from dashboard.questions.view import TrialView
from dashboard.wording import observed
from dashboard.wording.outcomes import words
from engine.data.trial import Trial


def observed_chart(view: TrialView) -> Finding:
    trial, horizon = view.trial, view.horizon
    topic = observed.estimator(trial) if trial.has_time else "Each arm's outcome"
    figure = survival_chart(trial, horizon) if trial.has_time else of_all_arms([trial], horizon)
    return Finding("kaplan-meier", topic, at_horizon(trial, horizon), (how_to_read(trial),), figure)


def of_all_arms(against_control: Sequence[Trial], horizon: float) -> go.Figure:
    """From each arm's comparison with the control."""
    if against_control[0].has_time:
        return all_arms_chart(against_control, horizon)
    pairs = [observed_arms(trial, horizon) for trial in against_control]
    levels = (pairs[0].control, *(pair.treated for pair in pairs))
    return arms_chart(against_control, [level for level in levels if level])


def how_to_read(trial: Trial) -> str:
    if trial.has_time:
        return f"{observed.estimator(trial)} curves with 95% bands. Ticks mark censoring."
    return "Lines are 95% intervals." + ("" if words(trial).has_events else " Bars hold 8 in 10 patients.")
