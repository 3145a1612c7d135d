"""Subgroups found by a shallow tree on the patients' estimates."""

from collections.abc import Sequence
from typing import Any

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.estimates import subgroup_tables
from dashboard.questions.who_benefits.evidence import runs_between, standing
from dashboard.wording import covariates, numbers
from engine.analysis.groups import EVERYONE
from engine.analysis.measures import Measure
from engine.analysis.rule_tree import rule_tree
from engine.analysis.subgroups import everyone
from engine.posterior.fit import Fit

RULES_ARE_EXPLORATORY = (
    "Exploratory: these rules were chosen by looking at the same data. Another trial would give other cut "
    "points, and probably smaller differences. They are not a guide to treatment."
)


def rules(view: View) -> Finding:
    fit, measure = view.fit, view.measure
    tree, topic = rule_tree(fit, measure), "Rules (exploratory)"
    if len(tree.rules) == 1:
        return Finding("rules", topic, "The search found no simple rule that sorts the model's estimates.")
    trial, whole = fit.trial, everyone(fit, measure)
    rows = {covariates.rule(trial, rule.conditions): rule.subgroup for rule in tree.rules} | {EVERYONE: whole}
    detail = [
        f"A shallow tree sorts every patient into one of these {len(tree.rules)} groups. It accounts for "
        f"{numbers.percent(tree.explained)} of the variation in the patients' estimates, real or not. The "
        "intervals do not allow for the search."
    ]
    used = sorted({column for rule in tree.rules for column in rule.conditions})
    names = [trial.covariates[column].name for column in used]
    effects = [group.effect for group in rows.values()]
    return Finding(
        "rules",
        topic,
        f"{_headline(fit, measure, tree.rules)} {standing(fit, measure, names)}",
        tuple(detail),
        forest(trial, measure, list(rows), effects, average=whole.effect.mean),
        *subgroup_tables(trial, measure, rows),
        (RULES_ARE_EXPLORATORY, *scale_warnings(fit, measure)),
    )


def _headline(fit: Fit, measure: Measure, found: Sequence[Any]) -> str:
    most, least = (pick(found, key=lambda rule: rule.subgroup.benefit) for pick in (max, min))
    best, worst = ((covariates.rule(fit.trial, r.conditions), r.subgroup.effect) for r in (most, least))
    return f"{runs_between(fit.trial, measure, best, worst)}."
