"""The effect in each subgroup of some columns, as a forest plot."""

from collections.abc import Sequence

import pandas as pd

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.slide import ForestSlide, Slide
from dashboard.questions.view import View
from dashboard.questions.who_benefits.claims import NOT_PROOF_OF_NONE, extremes_headline, outside_model
from dashboard.questions.who_benefits.ranking import leading
from dashboard.wording import covariates, numbers, scales
from engine.analysis import subgroups as analysis
from engine.analysis.groups import EVERYONE
from engine.analysis.measures import Measure
from engine.analysis.modifiers import EvidenceGrade, strongest_evidence
from engine.analysis.subgroups import FEWEST_SHOWN, Subgroup
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_LEVELS = 12  # of one column in a forest plot: the largest
FOREST = (
    "Each row is the average effect among that subgroup's patients, with its 95% interval. The dotted line "
    "is the whole trial's. The model draws subgroups towards it unless the data say otherwise, so they "
    "differ less than separate analyses would."
)


def find(view: View) -> Finding | None:
    usual = [view.trial.covariates[column].name for column in leading(view.fit, view.measure)]
    if names := view.ask.several("Subgroups by", "subgroups", column_titles(view.trial), usual):
        return by_columns(view.fit, view.measure, names)
    view.ask.note("Choose a column to see its subgroups. A number is cut into thirds.")
    return None


def column_titles(trial: Trial) -> dict[str, str]:
    return {column.name: covariates.title(trial, column) for column in trial.groupable}


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    (found,) = findings
    if found.table is None:
        return None
    footnote = [line for line in found.detail if line in (NOT_PROOF_OF_NONE, FOREST)]
    table = found.table.drop(columns=["Events", "Probability of benefit"])
    return ForestSlide(found, table=table, footnote=footnote)


def by_columns(fit: Fit, measure: Measure, names: Sequence[str]) -> Finding:
    trial = fit.trial
    groups: dict[str, Subgroup] = {}
    detail = [FOREST, scales.meaning(trial, measure)]
    for name in names:
        own = analysis.subgroups_by(fit, measure, name)
        sizeable = [label for label, group in own.items() if group.patients >= FEWEST_SHOWN]
        largest = sorted(sizeable, key=lambda label: -own[label].patients)[:MOST_LEVELS]
        groups |= {
            subgroup_label(trial, name, label): group for label, group in own.items() if label in largest
        }
        if left_out := len(own) - len(largest):
            detail.append(f"Left out as too small: {left_out} of the {len(own)} groups of {name}.")
    if not groups:
        return Finding("subgroups", "Subgroups", f"No subgroup has {FEWEST_SHOWN} patients or more.")
    outside = outside_model(trial, names)
    return forest_finding(fit, measure, "subgroups", "Subgroups", groups, tuple(detail), outside)


def subgroup_label(trial: Trial, name: str, group: str) -> str:
    return f"{covariates.title(trial, trial.column(name)[0])}: {group}"


def subgroup_tables(
    trial: Trial, measure: Measure, groups: dict[str, Subgroup]
) -> tuple[pd.DataFrame, pd.DataFrame]:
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


def forest_finding(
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
        extremes_headline(trial, measure, *ends, is_clear),
        detail if is_clear else (NOT_PROOF_OF_NONE, *detail),
        forest(trial, measure, list(rows), effects, average=whole.effect.mean),
        *subgroup_tables(trial, measure, rows),
        warnings + scale_warnings(fit, measure),
    )
