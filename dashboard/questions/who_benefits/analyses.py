"""The analyses of the Who benefits page."""

from dashboard.questions.question import Analysis, Question, has_covariates
from dashboard.questions.view import View
from dashboard.questions.who_benefits import contrast, dependence, ranking, regression, rules, subgroups
from dashboard.questions.who_benefits.ranking import has_modifiers

WHO_BENEFITS = Question[View](
    "Who benefits",
    [
        Analysis(
            ranking.find, "Ranking", applies=has_covariates, slide=ranking.slide, answers="Who benefits most?"
        ),
        Analysis(dependence.on_one, "One covariate", applies=has_modifiers, slide=dependence.slide),
        Analysis(dependence.on_two, "Two covariates", applies=has_modifiers),
        Analysis(subgroups.find, "Subgroups", applies=has_modifiers, slide=subgroups.slide),
        Analysis(contrast.find, "Compare two", applies=has_modifiers),
        Analysis(rules.rules, "Rules", applies=has_modifiers),
        Analysis(regression.regression, "Regression", applies=has_modifiers),
    ],
)
