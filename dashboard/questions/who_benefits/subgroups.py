"""The forest plot: each subgroup's observed effect and test of interaction, beside the model's estimate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from dashboard.charts.subgroup_forest import ForestRow, axis_title, subgroup_forest
from dashboard.questions.arms import observed_arms, shown_average
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.questions.who_benefits.evidence import outside_model
from dashboard.wording import numbers, observed, scales, variation
from dashboard.wording.notices import NOT_PROOF_OF_NONE
from dashboard.wording.outcomes import words
from dashboard.wording.subgroups import column_titles, columns_named, subgroup_label
from engine.analysis.forest_plot import SideBySide, forest_column
from engine.analysis.groups import EVERYONE, split
from engine.analysis.measures import Measure, Scale, absolute_measure
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.subgroups import FEWEST_SHOWN, subgroups_by
from engine.analysis.variation import prognostic
from engine.analysis.variation import variation as verdict_on
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_LEVELS = 12  # of one column: the largest
MOST_STUDIES = 40
USUAL_ROWS, PREDICTORS = 12, 2  # until the user picks the columns
OPENED = "opened_subgroup"  # the choice that a click on a row makes
MARKS = "Squares are observed. Diamonds are the model's, drawn towards the average."


class Row(NamedTuple):
    column: str | None
    group: str
    label: str
    effects: SideBySide
    interaction_p: float | None  # on the first row of a column


def has_subgroups(view: View) -> bool:
    return bool(view.trial.covariates or view.trial.prespecified)


def find(view: View) -> Finding | None:
    if names := view.ask.several(
        "Subgroups by", "subgroups", column_titles(view.trial), usual_columns(view.fit)
    ):
        return by_columns(view.fit, view.measure, names, view.on_page)
    view.ask.note("Choose a column to see its subgroups. A number is cut into thirds.")
    return None


def studies(view: View) -> Finding:
    """Each of the pooled studies' own result."""
    trial = view.trial
    found = by_columns(view.fit, view.measure, [trial.study], view.on_page)
    count = len(split(trial, trial.study))
    reading = f"{MARKS} The p-value tests whether the observed effect differs between the studies."
    return replace(
        found,
        key="studies",
        topic="Each study",
        headline=f"The result in each of the {count} studies, and in all together.",
        detail=(reading, *(text for text in found.detail[1:] if text != NOT_PROOF_OF_NONE)),
        opens=None,
    )


def usual_columns(fit: Fit) -> list[str]:
    """Those prespecified or named in the verdict, then as many others as fit.

    The others are the surest predictors of the outcome and then the rest in the file's order. Picking them
    by their p-values would fill the plot with what chance has made look different.
    """
    trial, found = fit.trial, verdict_on(fit)
    names = list(dict.fromkeys([*trial.prespecified, *found.modifiers]))
    for name in dict.fromkeys(
        [*prognostic(trial)[:PREDICTORS], *(column.name for column in trial.covariates)]
    ):
        rows = sum(min(len(split(trial, each)), MOST_LEVELS) for each in {*names, name})
        if name not in names and (not names or rows <= USUAL_ROWS):
            names.append(name)
    return names


def by_columns(fit: Fit, chosen: Measure, names: Sequence[str], on_page: bool = False) -> Finding:
    """On a page the chart prints every figure. A file is narrower, and leaves the intervals to a table."""
    trial, measure = fit.trial, observed.like_for_like(fit.trial, chosen)
    rows, left_out = _rows(fit, measure, names)
    if not rows:
        return Finding("subgroups", "Subgroups", f"No subgroup has {FEWEST_SHOWN} patients or more.")
    rows.append(Row(None, EVERYONE, EVERYONE, forest_column(fit, measure, None).groups[EVERYONE], None))
    table = _table(fit, measure, rows)
    headings = [f"{arm}\n{_counted(trial)}" for arm in (trial.treated_label, trial.control_label)]
    headings += ["Observed\n(95% interval)", "Estimated\n(95% interval)", "Interaction\np"]
    widths = [max(66, 12 + round(5.2 * table[name].str.len().max())) for name in table.columns[1:]]
    for at, heading in enumerate(headings[:2]):  # an arm's name is broken only between its words
        widths[at] = max(widths[at], 6 * min(max(map(len, heading.split())), 15))
    printed = range(len(headings)) if on_page else (0, 1, 4)
    drawn = [
        ForestRow(
            row.label,
            row.column or "",
            row.effects.observed,
            row.effects.estimated.effect,
            [cells[1 + at] for at in printed],
        )
        for row, cells in zip(rows, table.to_numpy().tolist(), strict=True)
    ]
    return Finding(
        "subgroups",
        "Subgroups",
        variation.sentence(fit),
        (*_reading(fit, chosen, measure, on_page), *left_out),
        subgroup_forest(trial, measure, drawn, [(headings[at], widths[at]) for at in printed]),
        None if on_page else table,
        _unrounded(fit, chosen, rows),
        outside_model(trial, names) + scale_warnings(fit, measure),
        opens=(OPENED, [(row.column, row.group) for row in rows]) if trial.has_time else None,
    )


def _rows(fit: Fit, measure: Measure, names: Sequence[str]) -> tuple[list[Row], list[str]]:
    """With a note on each column that loses groups."""
    trial, rows, notes = fit.trial, [], []
    for name in names:
        groups, test = forest_column(fit, measure, name)
        sizeable = [label for label, group in groups.items() if group.estimated.patients >= FEWEST_SHOWN]
        sizeable.sort(key=lambda label: -groups[label].estimated.patients)
        largest = sizeable[: MOST_STUDIES if [*names] == [trial.study] else MOST_LEVELS]
        for place, label in enumerate(label for label in groups if label in largest):
            text = subgroup_label(trial, name, label)
            rows.append(Row(name, label, text, groups[label], None if place else test.p))
        if left_out := len(groups) - len(largest):
            column = columns_named(trial, [name])
            notes.append(f"Left out as too small: {left_out} of the {len(groups)} groups of {column}.")
    return rows, notes


def _reading(fit: Fit, chosen: Measure, measure: Measure, on_page: bool) -> list[str]:
    trial, found = fit.trial, verdict_on(fit)
    lines = [f"{MARKS} Each p is a simpler test than the verdict's, with no allowance for the others."]
    if chosen.scale != measure.scale and not (on_page and chosen.is_time_ratio):
        own, shown = (scales.scale_name(trial, each.scale).lower() for each in (chosen, measure))
        lines.append(f"The {own} cannot be observed without a model, so this plot shows the {shown}.")
    if not measure.is_relative and measure.scale != Scale.MEAN_DIFFERENCE:
        lines.append("An absolute gain follows risk, even when the treatment works alike in everyone.")
    return lines if found.found or on_page else [*lines, NOT_PROOF_OF_NONE]


def _counted(trial: Trial) -> str:
    return "events/n" if words(trial).has_events else "n"


def _table(fit: Fit, measure: Measure, rows: Sequence[Row]) -> pd.DataFrame:
    trial, title, cells = fit.trial, axis_title(fit.trial, measure), []
    headings = [
        "Subgroup",
        *(f"{arm}: {_counted(trial)}" for arm in (trial.treated_label, trial.control_label)),
    ]
    headings += [f"{title}: observed", f"{title}: estimated", "Interaction p"]
    said, is_gain = words(trial), measure.scale == absolute_measure(trial).scale
    for row in rows:
        (patients, events, *_), seen, estimated = row.effects
        effects = [observed.effect_cell(measure, seen), numbers.effect_interval(measure, estimated.effect)]
        if is_gain:  # printed as it is beside the arms' levels
            gain = observed_arms(trial, measure.horizon, split(trial, row.column)[row.group]).gain
            average = shown_average(fit, measure, row.column, row.group)
            effects = [said.gain(gain) if gain else effects[0], said.gain(average)]
        counts = (f"{events[arm]:,}/" * said.has_events + f"{patients[arm]:,}" for arm in (1, 0))
        p = "" if row.interaction_p is None else numbers.p_value(row.interaction_p, bare=True)
        cells.append([row.label, *counts, *effects, p])
    return pd.DataFrame(cells, columns=headings)


def _unrounded(fit: Fit, chosen: Measure, rows: Sequence[Row]) -> pd.DataFrame:
    """In order of influence, which is that of every release's workbook."""
    trial, measure, records = fit.trial, observed.like_for_like(fit.trial, chosen), []
    ranked = [trial.covariates[modifier.column].name for modifier in rank_modifiers(fit, chosen)]
    for row in sorted(
        rows, key=lambda row: ranked.index(row.column) if row.column in ranked else len(ranked)
    ):
        (patients, events, *_), seen, estimated = row.effects
        own = subgroups_by(fit, chosen, row.column)[row.group]
        record = {"Subgroup": row.label, "Patients": own.patients, "Events": own.events}
        record |= interval_columns(
            scales.measure_title(trial, chosen), own.effect, numbers.effect_factor(chosen)
        )
        record["Probability of benefit"] = own.probability_of_benefit
        for arm, label in enumerate((trial.control_label, trial.treated_label)):
            record |= {f"Patients on {label}": patients[arm], f"Events on {label}": events[arm]}
        for kind, values in (("observed", seen), ("estimated", estimated.effect)):
            name = f"{axis_title(trial, measure)}: {kind}"
            record |= interval_columns(name, values, numbers.effect_factor(measure))
        records.append(record | {"Interaction p": row.interaction_p})
    return pd.DataFrame(records)
