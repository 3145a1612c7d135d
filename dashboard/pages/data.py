"""Data: did you read my trial right?"""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard.shell import session
from dashboard.widgets import (
    data_covariates,
    data_design,
    data_endpoints,
    data_files,
    data_names,
    data_questions,
    data_roles,
    data_rows,
    data_summary,
    finding,
)
from dashboard.widgets.data_controls import Unanswered, once
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count
from dashboard.work import choices
from engine import InputError, Trial
from engine.data import Roles, Upload, WholeTrial
from engine.data.building.build import arranged
from engine.data.building.row_filters import filter_rows
from engine.data.files import trial_from
from engine.data.tables.table import Table
from engine.data.tables.text import without_flags

DESCRIPTIONS = ("label", "unit", "audience", "side_effects", "source")  # that an example comes with
PREVIEW_ROWS, PREVIEW_COLUMNS = 50, 100
MORE_CHOICES = "More choices: row filters, patient ID, decimals and dates"


class Places(NamedTuple):
    """The page from top to bottom. It is filled in another order, as each choice depends on others."""

    answer: DeltaGenerator
    questions: DeltaGenerator
    roles: DeltaGenerator
    codes: DeltaGenerator
    coded_names: DeltaGenerator
    doubts: DeltaGenerator
    covariates: DeltaGenerator
    names: DeltaGenerator
    design: DeltaGenerator
    join: DeltaGenerator
    options: DeltaGenerator
    onward: DeltaGenerator
    preview: DeltaGenerator
    patients: DeltaGenerator


def render() -> None:
    st.title("Data")
    upload = session.upload()
    trial: Trial | WholeTrial | None = session.trial()
    if upload is None and trial is None:
        session.send_back()
    places = Places(*(st.container() for _ in Places._fields))
    if upload is not None:
        session.set_trial(_read_or_ask(upload, places))
        trial = session.trial()  # with the names that were typed
    else:
        places.roles.caption(
            "These patients come from a saved analysis. To change a role, upload the file again."
        )
    if trial is not None:
        _show(trial, places)


def _read_or_ask(upload: Upload, places: Places) -> Trial | WholeTrial | None:
    table, trial, problem = None, None, ""
    try:
        table, roles, joined = _load(upload, places)
        places = places._replace(
            options=places.options.expander(MORE_CHOICES), design=places.design.expander(data_design.TITLE)
        )
        trial = _read(upload, table, roles, joined, places)
    except Unanswered as question:
        if str(question):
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


def _choose_roles(table: Table, roles: Roles, preset: Roles, places: Places) -> Roles:
    presets = data_endpoints.presets_by_column(table, preset)
    preset = next(iter(presets.values()), preset)
    with places.options:
        roles = replace(roles, where=data_rows.choose_filters(table), id=data_rows.choose_id(table, preset))
    with places.design:
        roles = data_design.choose_randomisation(table, roles, preset)
    with places.roles:
        roles = data_rows.choose_endpoints(_rows("filtered", table, roles.where), roles, preset)
        kept = _rows("kept", table, roles.where)
        roles = data_roles.choose(kept, roles, preset)
        if roles.endpoints:
            roles = data_endpoints.describe_rows(kept, roles, preset)
        roles = data_endpoints.add_columns(kept, roles, presets)
    is_preset = (roles.time, roles.event, roles.outcome) == (preset.time, preset.event, preset.outcome)
    if is_preset and not roles.endpoints and not roles.endpoint:
        roles = replace(roles, event_name=roles.event_name or preset.event_name)
    return replace(roles, **{role: getattr(preset, role) for role in DESCRIPTIONS})


def _read(
    upload: Upload, table: Table, roles: Roles, joined: str | None, places: Places
) -> Trial | WholeTrial:
    def read(chosen: Roles) -> Trial | WholeTrial:
        return trial_from(table, chosen, upload.name, joined)

    preset = upload.roles or Roles()
    with places.codes:
        roles = data_covariates.choose_codes(table, roles)
    with places.questions:
        laid_out, roles = data_questions.settled("layout", table, roles, lambda said: arranged(table, said))
    roles = _choose_roles(laid_out, roles, preset, places)
    with places.questions:
        proposal, roles = data_questions.settled("proposal", table, roles, read)
    with places.doubts:
        ticked = data_covariates.choose_doubtful(laid_out, proposal)
    with places.covariates:
        chosen = data_covariates.choose(roles, proposal, ticked)
        trial = proposal if chosen == roles else once("trial", (table, chosen), lambda: read(chosen))
    with places.design:
        planned = data_design.choose_expectations(chosen, preset, trial)
    return trial if planned == chosen else once("planned", (table, planned), lambda: read(planned))


def _rows(name: str, table: Table, filters: tuple[str, ...]) -> Table:
    return once(name, (table, filters), lambda: filter_rows(table, filters)[0])


def _preview(table: Table) -> None:
    columns = list(table.columns.values())[:PREVIEW_COLUMNS]
    st.dataframe(
        pd.DataFrame({c.name: c.cells.head(PREVIEW_ROWS) for c in columns}), hide_index=True, height=250
    )


def _show(trial: Trial | WholeTrial, places: Places) -> None:
    patients = data_summary.enrolment(trial)
    with places.answer:
        finding.answer(patients.headline)
        data_summary.show_design(trial)
        finding.warn(tuple(map(without_flags, patients.warnings)))
    data_names.choose(trial, places.coded_names, places.names)
    with places.onward:
        _continue(trial)
    with places.patients:
        if patients.table is not None:
            finding.table(patients.table)
        finding.explain(patients.detail)
        data_summary.show_steps(trial)
        for each in data_summary.observed(trial):
            finding.show(each)


def _continue(loaded: Trial | WholeTrial) -> None:
    """Below all that is to be checked. The usual settings need no visit to Model."""
    space = session.workspace()
    with session.errors_shown(), st.container(horizontal=True, vertical_alignment="center"):
        to_results = st.button("Continue to Results", type="primary")
        if st.button("Continue to Model"):
            session.go("model")
        values = space.inputs.values
        trial, settings = choices.chosen_trial(loaded, values), choices.chosen_settings(values)
        if space.is_fitted(trial, settings):
            st.caption("Already fitted: the results open at once.")
        elif space.open_key:
            st.caption("These choices are not those of the open analysis, so the model will be fitted again.")
        else:
            st.caption("Results fits the model now. Model lets you change its settings first.")
        if to_results:
            space.run_quick_look_first(trial, settings)
            session.go("results")
