"""Subgroups found by a shallow tree on the patients' estimates."""

from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.claims import NOT_PROOF_OF_NONE
from dashboard.questions.who_benefits.subgroups import forest_finding
from dashboard.wording import covariates, numbers
from engine.analysis.rule_tree import rule_tree

RULES_ARE_EXPLORATORY = (
    "Exploratory: these rules were chosen by looking at the same data. Another trial would give other cut "
    "points, and probably smaller differences. They are not a guide to treatment."
)


def rules(view: View) -> Finding:
    fit, measure = view.fit, view.measure
    tree, topic = rule_tree(fit, measure), "Rules (exploratory)"
    if len(tree.rules) == 1:
        headline = "No simple rule separates patients who benefit more from those who benefit less."
        return Finding("rules", topic, headline, (NOT_PROOF_OF_NONE,))
    groups = {covariates.rule(fit.trial, rule.conditions): rule.subgroup for rule in tree.rules}
    detail = (
        f"A shallow tree sorts every patient into one of these {len(groups)} groups. It accounts for "
        f"{numbers.percent(tree.explained)} of the variation in the patients' estimates, real or not. The "
        "intervals do not allow for the search."
    )
    return forest_finding(fit, measure, "rules", topic, groups, (detail,), (RULES_ARE_EXPLORATORY,))
