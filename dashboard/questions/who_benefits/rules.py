"""Subgroups found by a shallow tree on the patients' estimates."""

from collections.abc import Sequence
from typing import Any

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.claims import NOT_PROOF_OF_NONE, runs_between
from dashboard.questions.who_benefits.estimates import subgroup_tables
from dashboard.wording import covariates, numbers
from engine.analysis.claims import looked_at
from engine.analysis.groups import EVERYONE
from engine.analysis.measures import Measure
from engine.analysis.modifiers import EvidenceGrade, strongest_evidence
from engine.analysis.rule_tree import rule_tree
from engine.analysis.subgroups import contrast, everyone
from engine.posterior.fit import Fit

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
    trial, whole = fit.trial, everyone(fit, measure)
    rows = {covariates.rule(trial, rule.conditions): rule.subgroup for rule in tree.rules} | {EVERYONE: whole}
    detail = [
        f"A shallow tree sorts every patient into one of these {len(tree.rules)} groups. It accounts for "
        f"{numbers.percent(tree.explained)} of the variation in the patients' estimates, real or not. The "
        "intervals do not allow for the search."
    ]
    used = sorted({column for rule in tree.rules for column in rule.conditions})
    if unproven := [j for j in used if strongest_evidence(fit, measure, j) < EvidenceGrade.CLEAR]:
        detail.append(
            f"The rules use {covariates.some(trial, unproven)} with no clear evidence of a part to play."
        )
    effects = [group.effect for group in rows.values()]
    return Finding(
        "rules",
        topic,
        _headline(fit, measure, tree.rules, [column for column in used if column not in unproven]),
        tuple(detail),
        forest(trial, measure, list(rows), effects, average=whole.effect.mean),
        *subgroup_tables(trial, measure, rows),
        (RULES_ARE_EXPLORATORY, *scale_warnings(fit, measure)),
    )


def _headline(fit: Fit, measure: Measure, found: Sequence[Any], proven: list[int]) -> str:
    """The best and worst rules must differ clearly, and in a covariate that has evidence of its own."""
    trial = fit.trial
    most, least = (pick(found, key=lambda rule: rule.subgroup.benefit) for pick in (max, min))
    apart = any(most.conditions.get(column) != least.conditions.get(column) for column in proven)
    if not (apart and contrast(fit, measure, most.subgroup, least.subgroup).is_clear):
        return "No group found by the search clearly differs from the rest."
    best, worst = ((covariates.rule(trial, rule.conditions), rule.subgroup.effect) for rule in (most, least))
    looked = numbers.count(len(looked_at(trial)), "covariate")
    return f"{runs_between(trial, measure, best, worst)}: post hoc, from a search among {looked}."
