"""Patient: what can this person expect?"""

import pandas as pd
import streamlit as st

from dashboard.questions.finding import Finding
from dashboard.questions.patient.analyses import PATIENT
from dashboard.questions.patient.description import describe_patient, trial_record
from dashboard.questions.patient.outlook import on_scale, outlook
from dashboard.questions.patient.what_if import what_if_finding
from dashboard.questions.view import PatientView
from dashboard.shell import session
from dashboard.widgets import cautions, finding, patient_file, patient_values, question
from dashboard.widgets.measure import choose_measure
from dashboard.wording import covariates, escape
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.measures import Measure
from engine.analysis.patient import Patient, assess, what_if
from engine.posterior.fit import Fit

NEW, IN_TRIAL, FROM_FILE = SOURCES = ("New patient", "In the trial", "From a file")


def render() -> None:
    st.title("Patient")
    fit = session.require_fit()
    _take_clicked_patient(fit)
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
        source = st.segmented_control(
            "Patient", SOURCES, key=session.remembered("patient_source", NEW), required=True
        )
        measure = choose_measure(fit)
    cautions.show_concerns(fit)
    if source == FROM_FILE:
        patient_file.render(fit, measure.horizon)
    else:
        _one_patient(fit, measure, in_trial=source == IN_TRIAL)
    st.caption(DISCLAIMER)


def _take_clicked_patient(fit: Fit) -> None:
    index = session.kept("patient_index")
    if index is not None:
        session.keep("patient_index", None)
        session.keep("patient_source", IN_TRIAL)
        session.keep("patient_id", fit.trial.ids[index])


def _one_patient(fit: Fit, measure: Measure, in_trial: bool) -> None:
    trial = fit.trial
    values, results = st.columns([3, 7], gap="medium")
    with values:
        if in_trial:
            index = patient_values.looked_up(trial)
            patient = assess(fit, trial.x[index], measure.horizon)
            _show_record(fit, index)
        else:
            patient = assess(fit, patient_values.typed(trial), measure.horizon)
    summary = outlook(fit, patient)
    name = f"Patient {trial.ids[index]}. " if in_trial else ""
    with results:
        _answer(summary[0], summary[1], on_scale(fit, measure, patient))
        st.download_button(
            "One-page print-out",
            lambda: _sheet(fit, patient, name + describe_patient(trial, patient)),
            "patient-summary.html",
            "text/html",
            help="Open the file, and print it from the browser.",
            icon=":material/print:",
            on_click="ignore",
        )
    view = PatientView(
        trial=trial, horizon=measure.horizon, on_page=True, fit=fit, measure=measure, patient=patient
    )
    question.show(
        PATIENT, "patient_view", view, more_tabs={"What if": lambda: _what_if(fit, patient, summary[1])}
    )


def _show_record(fit: Fit, index: int) -> None:
    trial = fit.trial
    st.caption(escape.markdown(trial_record(trial, index)))
    cells = [
        covariates.value(c, value, digits=6)
        for c, value in zip(trial.covariates, trial.x[index], strict=True)
    ]
    if cells:
        frame = pd.DataFrame({"At baseline": covariates.titles(trial), "Value": cells})
        st.dataframe(frame, hide_index=True, row_height=28, height=min(420, 38 + 28 * len(frame)))


def _answer(icons: Finding, curves: Finding, on_scale: Finding) -> None:
    finding.answer(icons.headline)
    st.markdown(escape.markdown(f"{curves.headline} {on_scale.headline}"))
    finding.warn(icons.warnings + on_scale.warnings)
    for column, shown in zip(st.columns([2, 3]), (icons, curves), strict=True):
        with column:
            finding.chart(shown.figure, shown.key, shown.headline)
    finding.explain(icons.detail)


def _what_if(fit: Fit, patient: Patient, curves: Finding) -> None:
    changes = patient_values.changes(fit.trial, patient.x)
    if not changes:
        st.caption("Choose a value and give another, to see that patient beside this one.")
        return
    other = what_if_finding(fit, patient, what_if(fit, patient, changes))
    finding.headline(other.headline)
    finding.warn(other.warnings)
    for column, title, shown in zip(st.columns(2), ("This patient", "What if"), (curves, other), strict=True):
        with column:
            st.caption(title)
            finding.chart(shown.figure, f"beside-{shown.key}", shown.headline)
    finding.table(other.table)
    finding.explain(other.detail)


def _sheet(fit: Fit, patient: Patient, description: str) -> str:
    from dashboard.reports import patient_sheet  # its templates are not needed to draw the page

    return patient_sheet.render(fit, patient, description)
