"""The analyses of the Results page."""

from dashboard.questions.population import observed_chart, observed_result
from dashboard.questions.question import Analysis, Question, has_covariates, has_time
from dashboard.questions.results import (
    absolute_benefit,
    average,
    competing_events,
    density,
    differing_effects,
    distribution,
    gain_by_risk,
    group_averages,
    over_time,
    patient_intervals,
    share_benefiting,
    side_by_side,
)
from dashboard.questions.view import View
from dashboard.questions.who_benefits import subgroups

OBSERVED = "Observed"  # the tab that the page opens on


def on_page(view: View) -> bool:
    """For the trial's own result, which a report gives with its population."""
    return view.on_page


RESULTS = Question[View](
    "Results",
    [
        Analysis(observed_chart.observed_chart, OBSERVED, applies=on_page),
        Analysis(observed_result.observed_result, OBSERVED, applies=on_page, specialist="In full"),
        Analysis(side_by_side.side_by_side, "Average"),
        Analysis(
            absolute_benefit.absolute_benefit, "Average", specialist="Each arm's estimate, with its interval"
        ),
        Analysis(average.average_effect, "Average"),
        Analysis(group_averages.group_averages, "Average", applies=lambda view: bool(view.by)),
        Analysis(competing_events.competing_events, "Average", applies=competing_events.has_competing_events),
        Analysis(over_time.for_trial, "Over time", applies=has_time),
        Analysis(patient_intervals.patient_intervals, "Every patient", applies=has_covariates),
        Analysis(
            differing_effects.differing_effects,
            "Every patient",
            applies=has_covariates,
            specialist="Evidence that patients differ from the average",
        ),
        Analysis(density.effect_density, "Distribution", applies=has_covariates),
        Analysis(
            distribution.effect_distribution,
            "Distribution",
            applies=has_covariates,
            specialist="The distribution function",
        ),
        Analysis(share_benefiting.share_benefiting, "Distribution", applies=has_covariates),
        Analysis(gain_by_risk.risk_and_gain, "By risk", applies=has_covariates),
        Analysis(subgroups.studies, "Each study", applies=lambda view: bool(view.trial.study)),
    ],
    tabs=(OBSERVED, "Each study", "Average", "By risk", "Over time", "Every patient", "Distribution"),
)
