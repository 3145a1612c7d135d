"""The analyses of the Results page."""

from dashboard.questions.question import Analysis, Question, has_covariates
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
from dashboard.questions.slide import chart_slide, table_slide
from dashboard.questions.view import View

RESULTS = Question[View](
    "Results",
    [
        # The page opens with it.
        Analysis(side_by_side.side_by_side, "Average", applies=lambda view: not view.on_page),
        Analysis(average.average_effect, "Average", slide=average.slide, answers="How large is the effect?"),
        Analysis(
            group_averages.group_averages, "Average", applies=lambda view: bool(view.by), slide=table_slide
        ),
        Analysis(absolute_benefit.absolute_benefit, "Average"),
        Analysis(
            competing_events.competing_events,
            "Average",
            applies=competing_events.has_competing_events,
            slide=table_slide,
            answers="What of the competing events?",
        ),
        Analysis(
            over_time.for_trial, "Over time", slide=over_time.slide, answers="How does it go over time?"
        ),
        Analysis(
            patient_intervals.patient_intervals,
            "Every patient",
            applies=has_covariates,
            slide=patient_intervals.slide,
        ),
        Analysis(
            differing_effects.differing_effects,
            "Every patient",
            applies=has_covariates,
            answers="Does it vary?",
            specialist="Evidence that patients differ from the average",
        ),
        Analysis(density.effect_density, "Distribution", applies=has_covariates),
        Analysis(
            distribution.effect_distribution,
            "Distribution",
            applies=has_covariates,
            specialist="The distribution function",
        ),
        Analysis(
            share_benefiting.share_benefiting,
            "Distribution",
            applies=has_covariates,
            slide=share_benefiting.slide,
            answers="How many benefit?",
        ),
        Analysis(
            gain_by_risk.risk_and_gain,
            "By risk",
            applies=has_covariates,
            slide=chart_slide,
            answers="Does risk matter?",
        ),
    ],
    tabs=("Every patient", "Average", "Over time", "Distribution"),
)
