"""Effects in subgroups: chosen by a column, compared in pairs, or found by a tree."""

from collections.abc import Sequence

import pandas as pd

from dashboard.charts import who_benefits as charts
from dashboard.charts.forest import forest
from dashboard.findings.finding import Finding
from dashboard.findings.modifiers import scale_warnings
from dashboard.findings.tables import interval_columns
from dashboard.wording import covariates, numbers, scales
from dashboard.wording import who_benefits as wording
from engine.analysis import subgroups as analysis
from engine.analysis.groups import EVERYONE
from engine.analysis.measures import Measure
from engine.analysis.modifiers import EvidenceGrade, strongest_evidence
from engine.analysis.rule_tree import rule_tree
from engine.analysis.subgroups import FEWEST_SHOWN, Subgroup
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_LEVELS = 12  # of one column in a forest plot: the largest
FOREST = (
    "Each row is the average effect among that subgroup's patients, with its 95% interval. The dotted line "
    "is the whole trial's. The model draws subgroups towards it unless the data say otherwise, so they "
    "differ less than separate analyses would."
)


def by_columns(fit: Fit, measure: Measure, names: Sequence[str]) -> Finding:
    trial = fit.trial
    groups: dict[str, Subgroup] = {}
    detail = [FOREST, scales.meaning(trial, measure)]
    for name in names:
        own = analysis.subgroups_by(fit, measure, name)
        sizeable = [label for label, group in own.items() if group.patients >= FEWEST_SHOWN]
        largest = sorted(sizeable, key=lambda label: -own[label].patients)[:MOST_LEVELS]
        groups |= {_label(trial, name, label): group for label, group in own.items() if label in largest}
        if left_out := len(own) - len(largest):
            detail.append(f"Left out as too small: {left_out} of the {len(own)} groups of {name}.")
    if not groups:
        return Finding("subgroups", "Subgroups", f"No subgroup has {FEWEST_SHOWN} patients or more.")
    outside = wording.outside_model(trial, names)
    return _finding(fit, measure, "subgroups", "Subgroups", groups, tuple(detail), outside)


def rules(fit: Fit, measure: Measure) -> Finding:
    tree, topic = rule_tree(fit, measure), "Rules (exploratory)"
    if len(tree.rules) == 1:
        headline = "No simple rule separates patients who benefit more from those who benefit less."
        return Finding("rules", topic, headline, (wording.NOT_PROOF_OF_NONE,))
    groups = {covariates.rule(fit.trial, rule.conditions): rule.subgroup for rule in tree.rules}
    detail = (
        f"A shallow tree sorts every patient into one of these {len(groups)} groups. It accounts for "
        f"{numbers.percent(tree.explained)} of the variation in the patients' estimates, real or not. The "
        "intervals do not allow for the search."
    )
    return _finding(fit, measure, "rules", topic, groups, (detail,), (wording.RULES_ARE_EXPLORATORY,))


def contrast(fit: Fit, measure: Measure, name: str, first: str, second: str) -> Finding:
    """Two of one column's subgroups, by their labels."""
    trial, groups = fit.trial, analysis.subgroups_by(fit, measure, name)
    result = analysis.contrast(fit, measure, groups[first], groups[second])
    supported = strongest_evidence(fit, measure) == EvidenceGrade.CLEAR
    named = {_label(trial, name, label): groups[label] for label in (first, second)}
    first, second = named
    row = {
        "First": first,
        "Second": second,
        **interval_columns("Difference", result.difference, numbers.effect_factor(measure)),
    }
    return Finding(
        "contrast",
        "Two subgroups compared",
        wording.contrast_headline(trial, first, second, result, supported),
        (wording.contrast_detail(trial, measure, first, result),),
        charts.contrast(
            trial, measure, result, wording.change_title(trial, measure, "First against second:")
        ),
        _tables(trial, measure, named)[0],
        pd.DataFrame([row | {"Probability that the first benefits more": result.first_benefits_more}]),
        wording.outside_model(trial, [name]) + scale_warnings(fit, measure),
    )


def _label(trial: Trial, name: str, group: str) -> str:
    return f"{covariates.title(trial, trial.column(name)[0])}: {group}"


def _tables(trial: Trial, measure: Measure, groups: dict[str, Subgroup]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For reading, and unrounded."""
    title, readable, exact = scales.measure_title(trial, measure), [], []
    for label, group in groups.items():
        chance = group.probability_of_benefit
        readable.append(
            {
                "Subgroup": label,
                "Patients": f"{group.patients:,}",
                "Events": f"{group.events:,}",
                title: numbers.effect_interval(measure, group.effect),
                "Probability of benefit": numbers.probability(chance),
            }
        )
        effect = interval_columns(title, group.effect, numbers.effect_factor(measure))
        counts = {"Subgroup": label, "Patients": group.patients, "Events": group.events}
        exact.append(counts | effect | {"Probability of benefit": chance})
    return pd.DataFrame(readable), pd.DataFrame(exact)


def _finding(
    fit: Fit,
    measure: Measure,
    key: str,
    topic: str,
    groups: dict[str, Subgroup],
    detail: tuple[str, ...],
    warnings: tuple[str, ...],
) -> Finding:
    trial, whole = fit.trial, analysis.everyone(fit, measure)
    most, least = (pick(groups, key=lambda label: groups[label].benefit) for pick in (max, min))
    is_clear = (
        strongest_evidence(fit, measure) == EvidenceGrade.CLEAR
        and analysis.contrast(fit, measure, groups[most], groups[least]).is_clear
    )
    ends = ((most, groups[most].effect), (least, groups[least].effect))
    rows = groups | {EVERYONE: whole}
    effects = [group.effect for group in rows.values()]
    return Finding(
        key,
        topic,
        wording.extremes_headline(trial, measure, *ends, is_clear),
        detail if is_clear else (wording.NOT_PROOF_OF_NONE, *detail),
        forest(trial, measure, list(rows), effects, average=whole.effect.mean),
        *_tables(trial, measure, rows),
        warnings + scale_warnings(fit, measure),
    )
