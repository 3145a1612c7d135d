"""The forest plot: each subgroup's observed effect and test of interaction, beside the model's estimate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts.subgroup_forest import ForestRow, axis_title, favours, subgroup_forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.slide import ForestSlide, Slide
from dashboard.questions.view import View
from dashboard.questions.who_benefits.claims import column_titles, outside_model, subgroup_label
from dashboard.questions.who_benefits.interactions import forest_headline, forest_notes
from dashboard.wording import numbers, observed, scales
from engine.analysis.forest_plot import SideBySide, forest_column, observable
from engine.analysis.groups import EVERYONE, split
from engine.analysis.measures import Measure
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.subgroups import FEWEST_SHOWN, subgroups_by
from engine.data.trial import Trial
from engine.posterior.fit import Fit

MOST_LEVELS = 12  # of one column: the largest
USUAL_ROWS = 11  # until the user picks the columns
OPENED = "opened_subgroup"  # the choice that a click on a row makes
COUNTS = "events/n"
MARKS = "Squares are observed, and diamonds estimated by the model; lines are 95% intervals."


class Row(NamedTuple):
    column: str | None
    group: str
    label: str
    effects: SideBySide
    interaction_p: float | None  # on the first row of a column


def find(view: View) -> Finding | None:
    titles = column_titles(view.trial)
    if names := view.ask.several("Subgroups by", "subgroups", titles, usual_columns(view.fit, view.measure)):
        return by_columns(view.fit, view.measure, names, view.on_page)
    view.ask.note("Choose a column to see its subgroups. A number is cut into thirds.")
    return None


def usual_columns(fit: Fit, measure: Measure) -> list[str]:
    """Every prespecified column, then as many of the most influential covariates as there is room for."""
    trial = fit.trial
    names = list(trial.prespecified)
    for name in (trial.covariates[modifier.column].name for modifier in rank_modifiers(fit, measure)):
        rows = sum(min(len(split(trial, each)), MOST_LEVELS) for each in {*names, name})
        if name not in names:
            if names and rows > USUAL_ROWS:
                break
            names.append(name)
    return names


def by_columns(fit: Fit, chosen: Measure, names: Sequence[str], on_page: bool = False) -> Finding:
    """On a page the chart prints every figure. A file is narrower, and leaves the intervals to a table."""
    trial, measure = fit.trial, observable(chosen)
    rows, left_out = _rows(fit, measure, names)
    if not rows:
        return Finding("subgroups", "Subgroups", f"No subgroup has {FEWEST_SHOWN} patients or more.")
    rows.append(Row(None, EVERYONE, EVERYONE, forest_column(fit, measure, None).groups[EVERYONE], None))
    table = _table(trial, measure, rows)
    headings = [f"{trial.treated_label}\nevents/n", f"{trial.control_label}\nevents/n"]
    headings += ["Observed\n(95% interval)", "Estimated\n(95% interval)", "Interaction\np"]
    widths = [max(66, 12 + round(5.2 * table[name].str.len().max())) for name in table.columns[1:]]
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
        forest_headline(fit, measure, names),
        (*forest_notes(fit, measure, names), _reading(trial, chosen, measure), *left_out),
        subgroup_forest(trial, measure, drawn, [(headings[at], widths[at]) for at in printed]),
        None if on_page else table,
        _unrounded(fit, chosen, rows),
        outside_model(trial, names) + scale_warnings(fit, measure),
        opens=(OPENED, [(row.column, row.group) for row in rows]),
    )


def _rows(fit: Fit, measure: Measure, names: Sequence[str]) -> tuple[list[Row], list[str]]:
    """With a note on each column that loses groups."""
    rows, notes = [], []
    for name in names:
        groups, test = forest_column(fit, measure, name)
        sizeable = [label for label, group in groups.items() if group.estimated.patients >= FEWEST_SHOWN]
        largest = sorted(sizeable, key=lambda label: -groups[label].estimated.patients)[:MOST_LEVELS]
        for place, label in enumerate(label for label in groups if label in largest):
            text = subgroup_label(fit.trial, name, label)
            rows.append(Row(name, label, text, groups[label], None if place else test.p))
        if left_out := len(groups) - len(largest):
            notes.append(f"Left out as too small: {left_out} of the {len(groups)} groups of {name}.")
    return rows, notes


def _reading(trial: Trial, chosen: Measure, measure: Measure) -> str:
    text = (
        f"{MARKS} The dotted line is the whole trial's. The model draws subgroups towards the average unless "
        "the data say otherwise, so its estimates differ less."
    )
    if measure.is_relative:
        text += (
            f" Its hazard ratios run to {numbers.horizon(trial, measure.horizon)}, and the observed ones are "
            "Cox's, over all follow-up. A number with many values is tested for a trend, uncut."
        )
        text += " Only the whole trial's is stratified." if trial.strata else ""
    if chosen.scale != measure.scale:
        own, shown = (scales.scale_name(trial, each.scale).lower() for each in (chosen, measure))
        text += f" The {own} cannot be observed without a model, so this plot shows the {shown}."
    return text


def _table(trial: Trial, measure: Measure, rows: Sequence[Row]) -> pd.DataFrame:
    title = axis_title(trial, measure)
    headings = ["Subgroup", f"{trial.treated_label}: {COUNTS}", f"{trial.control_label}: {COUNTS}"]
    headings += [f"{title}: observed", f"{title}: estimated", "Interaction p"]
    cells = [
        [
            row.label,
            *(f"{row.effects.counts.events[arm]:,}/{row.effects.counts.patients[arm]:,}" for arm in (1, 0)),
            observed.effect_cell(measure, row.effects.observed),
            numbers.effect_interval(measure, row.effects.estimated.effect),
            "" if row.interaction_p is None else numbers.p_value(row.interaction_p, bare=True),
        ]
        for row in rows
    ]
    return pd.DataFrame(cells, columns=headings)


def _unrounded(fit: Fit, chosen: Measure, rows: Sequence[Row]) -> pd.DataFrame:
    trial, measure, records = fit.trial, observable(chosen), []
    for row in rows:
        (patients, events, _), seen, estimated = row.effects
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


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    (found,) = findings
    if found.table is None:
        return None
    measure = observable(view.measure)
    left, right = favours(view.trial, measure)
    figure = go.Figure(found.figure).update_traces(showlegend=False, marker_size=6)
    title, table = axis_title(view.trial, measure), found.table
    table = table.set_axis([*table.columns[:3], "Observed", "Estimated", table.columns[-1]], axis=1)
    return ForestSlide(
        replace(found, figure=figure),
        table=table,
        footnote=[f"{title}: left favours {left}, and right {right}. {MARKS}", found.detail[0]],
    )
