"""The analyses that need no model. The Data page shows them."""

from dashboard.questions.population import baseline, enrolment, observed_chart, observed_result
from dashboard.questions.question import Analysis, Question, has_covariates
from dashboard.questions.view import TrialView

POPULATION = Question[TrialView](
    "Population",
    [
        Analysis(enrolment.enrolment, answers="Who was studied?"),
        Analysis(observed_result.observed_result, answers="What was observed?"),
        Analysis(observed_chart.observed_chart, slide=observed_chart.slide),
        Analysis(baseline.baseline, applies=has_covariates),
    ],
)
