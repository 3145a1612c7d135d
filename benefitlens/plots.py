"""The dashboard's charts, by name."""

from collections.abc import Sequence

from plotly.graph_objects import Figure

from dashboard.charts.theme import label
from dashboard.questions.checks import convergence
from dashboard.questions.finding import Finding
from dashboard.questions.population import observed_chart
from dashboard.questions.question import Analysis, has_covariates, has_time
from dashboard.questions.results import density, gain_by_risk, over_time, patient_intervals
from dashboard.questions.view import View
from dashboard.questions.who_benefits import dependence, ranking, subgroups
from dashboard.wording.analyses import describe_comparison
from engine import InputError


def _dependence(view: View) -> Sequence[Finding]:
    if view.by is None:
        return dependence.on_one(view)
    names = [covariate.name for covariate in view.trial.covariates]
    if view.by not in names:
        raise InputError(f"{view.by!r} is not in the model. Choose one of: {', '.join(names)}.")
    return [dependence.dependence(view.fit, view.measure, names.index(view.by))]


def _subgroups(view: View) -> Finding | None:
    return (
        subgroups.find(view)
        if view.by is None
        else subgroups.by_columns(view.fit, view.measure, [view.by], True)
    )


PLOTS = {
    "observed": Analysis[View](observed_chart.observed_chart),
    "patients": Analysis(patient_intervals.patient_intervals, applies=has_covariates),
    "density": Analysis(density.effect_density, applies=has_covariates),
    "risk": Analysis(gain_by_risk.risk_and_gain, applies=has_covariates),
    "over_time": Analysis(over_time.for_trial, applies=has_time),
    "subgroups": Analysis(_subgroups, applies=lambda view: bool(view.by) or subgroups.has_subgroups(view)),
    "modifiers": Analysis(ranking.ranking, applies=ranking.has_modifiers),
    "dependence": Analysis(_dependence, applies=ranking.has_modifiers),
    "convergence": Analysis(convergence.convergence_finding),
}


def draw(name: str, view: View) -> tuple[Figure, tuple[str, ...]]:
    """The chart, titled with its comparison, and what its page would warn of."""
    offered = [each for each, plot in PLOTS.items() if plot.applies(view)]
    if name not in offered:
        raise InputError(f"This analysis has no plot {name!r}. It has: {', '.join(offered)}.")
    found = next(iter(PLOTS[name].findings(view)), None)
    if found is None or found.figure is None:
        raise InputError(
            f"There is nothing to plot. {found.headline if found else 'The groups are too small.'}"
        )
    figure = Figure(found.figure)
    title = {"text": label(describe_comparison(view.trial), 90), "y": 1, "yanchor": "top", "pad": {"t": 10}}
    figure.update_layout(title=title, margin_t=(figure.layout.margin.t or 0) + 50)
    return figure, found.warnings
