"""Bring a second trial's file, confirm how it is read, and check the predictions in it."""

from dataclasses import replace
from typing import Any

import streamlit as st

from dashboard.shell import session
from dashboard.wording import escape, numbers
from dashboard.wording.outcomes import words
from engine.analysis.measures import default_horizon
from engine.data import Roles, Upload
from engine.data.building.outcome_proposals import yes_values
from engine.data.files import load_table
from engine.data.guessing import guess
from engine.data.tables.table import Table
from engine.data.tables.text import listing, without_flags
from engine.data.trial import Trial
from engine.errors import InputError
from engine.posterior.fit import Fit
from engine.validation import second_trial
from engine.validation.records import SECOND_TRIAL
from engine.validation.second_file import DAYS, inherited_roles, read_second_trial

MOST_VALUES = 50  # of an arm or an event column
WIDTH = 170


def offer(fit: Fit) -> None:
    trial = fit.trial
    names = listing((each.name for each in trial.covariates if each.name not in trial.stratified_by), 12)
    outcome = "time, event" if trial.has_time else "outcome"
    st.caption(
        escape.markdown(
            f"The model predicts the second trial's patients without being refitted. The file needs the "
            f"{outcome} and arm, and the model's covariates under the same names: {names or 'none'}."
        )
    )
    if session.show_job(SECOND_TRIAL):
        return
    file = st.file_uploader("A second trial of the same comparison", key=f"second-{session.shown_key()}")
    if file is None:
        return
    try:
        _offer_check(fit, Upload(file.name, file.getvalue()), file.file_id)
    except InputError as error:
        st.error(escape.markdown(without_flags(str(error))), icon=":material/error:")


def _offer_check(fit: Fit, upload: Upload, tag: str) -> None:
    with st.expander("Sheet, decimal mark and row filter"), st.container(horizontal=True):
        sheet = st.text_input("Sheet of a workbook", placeholder="Automatic") or None
        decimal: Any = st.selectbox("Decimal mark", ("point", "comma"), None, placeholder="Automatic")
        where = st.text_input("Keep only rows where", placeholder="COLUMN=VALUE")
    given = Roles(sheet=sheet, decimal=decimal, where=(where,) if where else ())
    roles = _choose_roles(fit.trial, load_table(upload, given), given, tag)
    if roles is None:
        st.info("Fill in the boxes above, to say how the file is to be read.")
        return
    second = read_second_trial(fit.trial, upload, roles)
    horizon = session.kept("horizon", default_horizon(fit.trial))
    try:
        horizon = second_trial.usable_horizon(fit.trial, second, horizon)
    except InputError:  # the chosen horizon may lie beyond this trial; the button names the one used
        horizon = second_trial.usable_horizon(fit.trial, second, None)
    said = words(fit.trial, horizon)
    events = f", {numbers.count(int(second.event.sum()), 'event')}" * said.has_events
    size = numbers.count(len(second), "patient") + events
    if st.button(escape.widget_label(f"Check the predictions{said.at} ({size})")):
        session.start_job(SECOND_TRIAL, lambda progress, cancel: second_trial.validate(fit, second, horizon))
        st.rerun()


def _choose_roles(first: Trial, table: Table, given: Roles, tag: str) -> Roles | None:
    """The first trial's roles are proposed wherever the file has them. None until all are answered."""

    def column(label: str, usual: str | None) -> str | None:
        options = list(table.columns)
        index = options.index(table[usual].name) if usual else None
        return st.selectbox(label, options, index, key=f"second-{label}-{tag}", width=WIDTH)

    def values(label: str, name: str | None, usual: tuple[str, ...]) -> tuple[str, ...]:
        options = table[name].levels.labels[:MOST_VALUES] if name else ()
        known, key = [value for value in usual if value in options], f"second-{label}-{name}-{tag}"
        return tuple(st.multiselect(escape.widget_label(label), options, known, key=key, width=WIDTH + 70))

    usual = inherited_roles(first, table, given)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if first.has_time:
            time = column(
                "Time column", usual.time or (None if usual.start else guess.time_column(table).likely)
            )
            units = list(dict.fromkeys([first.time_unit, *(DAYS if first.time_unit in DAYS else ())]))
            unit = st.selectbox("Its unit", units, format_func=lambda u: u or "as in the first", width=WIDTH)
            outcome = column("Event column", usual.event or guess.event_column(table, time).likely)
            given = replace(given, time=time, time_unit=unit if time else None, event=outcome)
        else:
            outcome = column("Outcome column", usual.outcome)
            given = replace(given, outcome=outcome)
        arm = column("Arm column", usual.arm or guess.arm_column(table).likely)
    lacks_time = first.has_time and not (given.time or usual.start)
    usual, chosen = inherited_roles(first, table, replace(given, arm=arm)), dict[str, Any]()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if words(first).has_events:
            plain = (guess.event_values if first.has_time else yes_values)(table[outcome]) if outcome else ()
            chosen["event_value"] = values(f"Means {first.event_name}", outcome, usual.event_value or plain)
        for role, label in (("control", first.control_label), ("treated", first.treated_label)):
            chosen[role] = values(f"{role.capitalize()}, as {label}", arm, getattr(usual, role) or (label,))
        if first.competing is not None:
            chosen["competing_value"] = values(
                f"Means {first.competing_name}", outcome, usual.competing_value
            )
    if lacks_time or not (outcome and arm and all(chosen.values())):
        return None
    return replace(given, arm=arm, **chosen)
