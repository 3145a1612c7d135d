"""Data: did you read my trial right?"""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard.questions.population.analyses import POPULATION
from dashboard.questions.view import TrialView
from dashboard.shell import session
from dashboard.widgets import data_covariates, data_files, data_roles, data_rows, finding
from dashboard.widgets.data_controls import Unanswered, once
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count
from engine import InputError, Trial
from engine.analysis.measures import default_horizon
from engine.data import Roles, Upload
from engine.data.build import require_three_columns
from engine.data.files import one_comparison, trial_from
from engine.data.row_filters import filter_rows
from engine.data.table import Table
from engine.data.text import without_flags

PREVIEW_ROWS, PREVIEW_COLUMNS = 50, 100
MORE_CHOICES = "More choices: row filters, patient ID, names of the arms and the event, decimals and dates"


class Places(NamedTuple):
    """The page from top to bottom. It is filled in another order, as each choice depends on others."""

    answer: DeltaGenerator
    roles: DeltaGenerator
    join: DeltaGenerator
    options: DeltaGenerator
    preview: DeltaGenerator
    patients: DeltaGenerator
    covariates: DeltaGenerator
    baseline: DeltaGenerator


def render() -> None:
    st.title("Data")
    upload, trial = session.upload(), session.trial()
    if upload is None and trial is None:
        session.send_back()
    places = Places(*(st.container() for _ in Places._fields))
    if upload is not None:
        trial = _read_or_ask(upload, places)
        session.set_trial(trial)
    else:
        places.roles.caption(
            "These patients come from a saved analysis. To change a role, upload the file again."
        )
    if trial is not None:
        _show(trial, places)


def _read_or_ask(upload: Upload, places: Places) -> Trial | None:
    table, trial, problem = None, None, ""
    try:
        table, roles, joined = _load(upload, places)
        places = places._replace(options=places.options.expander(MORE_CHOICES))
        trial = _read(upload, table, roles, joined, places)
    except Unanswered as question:
        places.answer.info(str(question))
    except InputError as error:
        problem = str(error)
        places.answer.error(markdown(without_flags(problem)), icon=":material/error:")
    if data_files.settles(problem):
        with places.answer:
            data_files.choose_notation()
    elif table is not None or data_files.notation() != Roles():
        with places.options:
            data_files.choose_notation()
    if problem and not data_files.settles(problem):
        with places.answer:
            session.link("start", "Upload a corrected file, or another")
    if table is not None:
        title = f"{upload.name} as it was read: {count(len(table), 'row')}"
        with places.preview.expander(markdown(title), expanded=trial is None):
            _preview(table)
    return trial


def _load(upload: Upload, places: Places) -> tuple[Table, Roles, str | None]:
    roles = data_files.notation()
    with places.roles:
        table = data_files.read(upload, roles, "first")
    with places.join:
        return data_files.join(table, roles)


def _read(upload: Upload, table: Table, roles: Roles, joined: str | None, places: Places) -> Trial:
    preset = upload.roles or Roles()
    require_three_columns(table)
    with places.options:
        filters, id_name = data_rows.choose_filters(table), data_rows.choose_id(table, preset)
    with places.roles:
        filters += data_rows.choose_one_row(_rows("filtered", table, filters), id_name)
        roles = data_roles.choose(
            _rows("kept", table, filters), replace(roles, id=id_name, where=filters), preset
        )
        roles = replace(roles, missing_value=data_covariates.choose_codes(table))
    data_roles.require_answers(roles)
    with places.options:
        roles = data_roles.choose_names(roles, preset)
    trial = once(
        "proposal", (table, roles), lambda: one_comparison(trial_from(table, roles, upload.name, joined))
    )
    with places.covariates:
        chosen = data_covariates.choose(table, roles, trial)
    if chosen == roles:
        return trial
    return once(
        "trial", (table, chosen), lambda: one_comparison(trial_from(table, chosen, upload.name, joined))
    )


def _rows(name: str, table: Table, filters: tuple[str, ...]) -> Table:
    return once(name, (table, filters), lambda: filter_rows(table, filters)[0])


def _preview(table: Table) -> None:
    columns = list(table.columns.values())[:PREVIEW_COLUMNS]
    st.dataframe(
        pd.DataFrame({c.name: c.cells.head(PREVIEW_ROWS) for c in columns}), hide_index=True, height=250
    )


def _show(trial: Trial, places: Places) -> None:
    view = TrialView(trial=trial, horizon=default_horizon(trial))
    patients, observed, survival, *baseline = once("findings", trial, lambda: POPULATION.findings(view))
    with places.answer:
        words, button = st.columns([5, 1], vertical_alignment="center")
        with words:
            finding.answer(patients.headline)
        if button.button("Continue to Model", type="primary", width="stretch"):
            session.go("model")
        finding.warn(patients.warnings)
    with places.patients:
        if patients.table is not None:
            finding.table(patients.table)
        finding.explain((*patients.detail, *map(without_flags, trial.source.get("notes", ()))))
        finding.show(observed)
        finding.show(survival)
    with places.baseline:
        for table in baseline:
            finding.show(table)
        session.link("model", "Choose the model")
