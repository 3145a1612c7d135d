"""Patient: what can this person expect?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st

from dashboard.questions.patient.analyses import PATIENT
from dashboard.questions.patient.description import trial_record
from dashboard.questions.patient.figures import best_arms
from dashboard.questions.patient.what_if import what_if_finding
from dashboard.questions.view import PatientView
from dashboard.reports import patient_sheet
from dashboard.shell import origin, session
from dashboard.widgets import (
    analyses,
    cautions,
    data_names,
    finding,
    patient_file,
    patient_values,
    question,
    whole_trial,
)
from dashboard.widgets.measure import choose_horizon
from dashboard.wording import covariates, escape
from dashboard.wording.notices import DISCLAIMER
from engine import Trial, WholeTrial
from engine.analysis.measures import absolute_measure, default_horizon
from engine.analysis.patient import Patient, what_if
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

NEW, IN_TRIAL, FROM_FILE = SOURCES = ("New patient", "In the trial", "From a file")
FOR_THE_DOCTOR = "For the doctor: ratios, probabilities and what if"

_LAYOUT = """
.st-key-patient-fields [data-testid="stCaptionContainer"] p { font-size: 0.8rem; line-height: 1.2; }
.st-key-patient-source button { padding-inline: 0.6rem; }
.st-key-patient-layout :is([data-testid$="InputContainer"], [data-testid="stSelectbox"] > div):focus-within,
.st-key-patient-layout :is(button, summary, a):focus-visible {
  outline: 3px solid #1b8a92; outline-offset: -2px; border-radius: 0.5rem;
}
.on-a-phone, [data-testid="stElementContainer"]:has(a.on-a-phone) { display: none; }
@media (max-width: 640px) {
  .st-key-patient-layout > * > [data-testid="stHorizontalBlock"] { flex-direction: column-reverse; }
  .st-key-patient-fields, :has(> .st-key-patient-fields) {
    flex: none; height: auto !important; overflow: visible;
  }
  .on-a-phone, [data-testid="stElementContainer"]:has(a.on-a-phone) { display: block; scroll-margin: 5rem; }
}
"""


def render() -> None:
    st.title("Patient")
    opened = session.require_analysis()
    analysis = session.introduce(opened) if isinstance(opened, Fit) else session.introduce_whole(opened)
    _take_clicked_patient(analysis)
    st.html(f"<style>{patient_sheet.styles()}{_LAYOUT}</style>")
    values, results = st.container(key="patient-layout").columns([3, 7], gap="medium")
    with values:
        st.html('<a class="on-a-phone" id="patient-details" href="#answer">Back to the answer</a>')
        source = st.container(key="patient-source").segmented_control(
            "Patient",
            SOURCES,
            key=session.remembered("patient_source", NEW),
            required=True,
            label_visibility="collapsed",
        )
        horizons = _choose_horizons(analysis)
    if source == FROM_FILE:
        if isinstance(analysis, Fit):  # a whole trial's come with its predictions
            cautions.show_concerns(analysis)
        patient_file.render(analysis, horizons[0])
        st.caption(DISCLAIMER)
        return
    with values:
        x, patient_id = _choose_patient(analysis.trial, source == IN_TRIAL)
    # A trial patient's blanks are what the model was fitted to.
    unknown = np.isnan(x) & (source == NEW)
    with results, session.errors_shown():
        patient_values.refuse_impossible(analysis.trial, x)
        _answer(analysis, x, unknown, horizons, patient_id)
        _show_concerns(analysis, horizons)
        if data_names.has_codes(analysis.trial):
            st.info(
                "An arm or an outcome has only a code, which a patient will not know. Name it here first."
            )
        data_names.edit()
        fold = st.expander(FOR_THE_DOCTOR, key=session.remembered("for_the_doctor", False), on_change="rerun")
        if fold.open:
            with fold:
                _for_the_doctor(analysis, x, unknown, horizons)


def _take_clicked_patient(analysis: Fit | WholeFit) -> None:
    index = session.kept("patient_index")
    if index is not None:
        comparison = session.workspace().comparison or ()
        fit = analysis if isinstance(analysis, Fit) else analysis.comparison(*comparison)
        session.keep("patient_index", None)
        session.keep("patient_source", IN_TRIAL)
        session.keep("patient_id", fit.trial.ids[index])


def _choose_horizons(analysis: Fit | WholeFit) -> Sequence[float]:
    """One for each endpoint."""
    if isinstance(analysis, WholeFit):
        return whole_trial.choose_horizons(analysis)
    if not analysis.trial.has_time:
        return [default_horizon(analysis.trial)]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        return [choose_horizon(analysis.trial)]


def _choose_patient(trial: Trial | WholeTrial, in_trial: bool) -> tuple[np.ndarray, str]:
    """A row as in `Trial.x`, and the patient's ID if they were in the trial."""
    if not in_trial:
        return patient_values.typed(trial), ""
    index = patient_values.looked_up(trial)
    st.caption(escape.markdown(trial_record(trial, index)))
    cells = [
        covariates.value(c, value, digits=6)
        for c, value in zip(trial.covariates, trial.x[index], strict=True)
    ]
    if cells:
        finding.table(pd.DataFrame({"At baseline": covariates.titles(trial), "Value": cells}))
    return trial.x[index], trial.ids[index]


def _show_concerns(analysis: Fit | WholeFit, horizons: Sequence[float]) -> None:
    if isinstance(analysis, Fit):
        cautions.show_concerns(analysis)
    else:
        whole_trial.show_warnings(analysis, horizons)


def _answer(
    analysis: Fit | WholeFit, x: np.ndarray, unknown: np.ndarray, horizons: Sequence[float], patient_id: str
) -> None:
    answer = patient_sheet.answer_for(analysis, x, unknown, horizons)
    jump = '<p class="on-a-phone" id="answer"><a href="#patient-details">Enter the patient\'s details</a></p>'
    # st.html would drop the curves, which are SVG. The template escapes every user's text.
    st.markdown(f"<div>{jump}{patient_sheet.fragment(answer)}</div>", unsafe_allow_html=True)
    st.download_button(
        "One-page print-out",
        lambda: patient_sheet.sheet(answer, patient_id),
        f"{analyses.file_stem(session.shown_key())}-patient.html",
        "text/html",
        help="Open the file, and print it from the browser.",
        icon=":material/print:",
        on_click="ignore",
    )


def _for_the_doctor(
    analysis: Fit | WholeFit, x: np.ndarray, unknown: np.ndarray, horizons: Sequence[float]
) -> None:
    if isinstance(analysis, Fit):
        patient = Patient(analysis, x, unknown, horizons[0])
    else:
        finding.show(best_arms(analysis, x, unknown, horizons))
        comparison = origin.choose_comparison(analysis)
        patient = Patient(analysis.comparison(*comparison), x, unknown, horizons[comparison.endpoint])
    fit, measure = patient.fit, absolute_measure(patient.fit.trial, patient.horizon)
    view = PatientView(
        trial=fit.trial, horizon=patient.horizon, on_page=True, fit=fit, measure=measure, patient=patient
    )
    question.show(PATIENT, "patient_view", view, more_tabs={"What if": lambda: _what_if(patient)})


def _what_if(patient: Patient) -> None:
    changes = patient_values.changes(patient.fit.trial, patient.x)
    if not changes:
        st.caption("Choose a value and give another, to see that patient beside this one.")
        return
    changed = what_if(patient, changes)
    patient_values.refuse_impossible(patient.fit.trial, changed.x)
    finding.show(what_if_finding(patient, changed))
