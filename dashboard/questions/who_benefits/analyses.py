"""The analyses of the Who benefits page."""

from dashboard.questions.question import Analysis, Question
from dashboard.questions.view import View
from dashboard.questions.who_benefits import (
    allocation,
    contrast,
    dependence,
    ranking,
    regression,
    rules,
    subgroup_curves,
    subgroups,
)
from dashboard.questions.who_benefits.ranking import has_modifiers

WHO_BENEFITS = Question[View](
    "Who benefits",
    [
        Analysis(subgroups.find, "Subgroups", applies=subgroups.has_subgroups),
        Analysis(
            subgroup_curves.find,
            "Subgroups",
            applies=lambda view: view.on_page and view.trial.has_time and subgroups.has_subgroups(view),
        ),
        Analysis(contrast.find, "Subgroups", applies=has_modifiers, specialist="Compare two subgroups"),
        Analysis(rules.rules, "Subgroups", applies=has_modifiers, specialist="Search for subgroups"),
        Analysis(ranking.ranking, "Ranking", applies=has_modifiers),
        Analysis(
            regression.regression, "Ranking", applies=has_modifiers, specialist="Virtual twins regression"
        ),
        Analysis(dependence.on_one, "By covariate", applies=has_modifiers),
        Analysis(
            dependence.on_two, "By covariate", applies=has_modifiers, specialist="Two covariates at once"
        ),
        Analysis(allocation.whom_to_treat, "Whom to treat", applies=has_modifiers),
    ],
)
