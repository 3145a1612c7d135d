"""The analyses that need no model. The Data page shows them."""

from dashboard.questions.population import baseline, enrolment, observed_chart, observed_result
from dashboard.questions.question import Analysis, Question, has_covariates
from dashboard.questions.view import TrialView

POPULATION = Question[TrialView](
    "Population",
    [
        Analysis(enrolment.enrolment),
        Analysis(observed_result.observed_result),
        Analysis(observed_chart.observed_chart),
        Analysis(baseline.baseline, applies=has_covariates),
    ],
)
