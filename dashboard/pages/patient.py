"""Patient: what can this person expect?"""

from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard.questions.finding import Finding
from dashboard.questions.patient.analyses import PATIENT
from dashboard.questions.patient.description import blanks, describe_patient, range_warnings, trial_record
from dashboard.questions.patient.outlook import on_scale, outlook
from dashboard.questions.patient.what_if import what_if_finding
from dashboard.questions.results.over_time import change_sentence
from dashboard.questions.view import PatientView
from dashboard.questions.whole_trial import options as every_option
from dashboard.shell import origin, session
from dashboard.widgets import analyses, cautions, finding, patient_file, patient_values, question, whole_trial
from dashboard.widgets.measure import choose_measure
from dashboard.wording import covariates, escape
from dashboard.wording.notices import DISCLAIMER
from engine import Trial, WholeTrial
from engine.analysis.measures import Measure, relative_measure
from engine.analysis.patient import Patient, assess, what_if
from engine.analysis.whole_trial.options import options
from engine.posterior.fit import Fit
from engine.posterior.imputation import unknown_values
from engine.posterior.whole_fit import WholeFit

NEW, IN_TRIAL, FROM_FILE = SOURCES = ("New patient", "In the trial", "From a file")
TWO_ARMS = "Two arms in detail: icons, figures and what if"


def render() -> None:
    st.title("Patient")
    opened = session.require_analysis()
    analysis = session.introduce(opened) if isinstance(opened, Fit) else session.introduce_whole(opened)
    _take_clicked_patient(analysis)
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
        source = st.segmented_control(
            "Patient", SOURCES, key=session.remembered("patient_source", NEW), required=True
        )
        if isinstance(analysis, Fit):
            measure = choose_measure(analysis)
            horizons: Sequence[float] = [measure.horizon]
        else:
            horizons = whole_trial.choose_horizons(analysis)
    if isinstance(analysis, Fit):
        cautions.show_concerns(analysis)
    else:
        whole_trial.show_warnings(analysis, horizons)
    if source == FROM_FILE:
        patient_file.render(analysis, horizons[0])
    elif isinstance(analysis, Fit):
        _one_patient(analysis, measure, in_trial=source == IN_TRIAL)
    else:
        _every_option(analysis, horizons, in_trial=source == IN_TRIAL)
    st.caption(DISCLAIMER)


def _take_clicked_patient(analysis: Fit | WholeFit) -> None:
    index = session.kept("patient_index")
    if index is not None:
        comparison = session.workspace().comparison or ()
        fit = analysis if isinstance(analysis, Fit) else analysis.comparison(*comparison)
        session.keep("patient_index", None)
        session.keep("patient_source", IN_TRIAL)
        session.keep("patient_id", fit.trial.ids[index])


def _choose_patient(trial: Trial | WholeTrial, in_trial: bool) -> tuple[np.ndarray, str]:
    """A row as in `Trial.x`, and a sentence that names the patient if they were in the trial."""
    if not in_trial:
        return patient_values.typed(trial), ""
    index = patient_values.looked_up(trial)
    _show_record(trial, index)
    return trial.x[index], f"Patient {trial.ids[index]}. "


def _every_option(whole: WholeFit, horizons: Sequence[float], in_trial: bool) -> None:
    values, results = st.columns([3, 7], gap="medium")
    with values:
        x, name = _choose_patient(whole.trial, in_trial)
    unknown = unknown_values(whole.trial, x[None])[0]
    patient, found = assess(whole.comparison(), x, horizons[0], unknown), options(whole, x, unknown, horizons)
    endpoints = every_option.side_by_side(whole, found)
    with results:
        whom = "a patient of whom nothing is known" if patient.is_blank else "patients like this"
        finding.answer(every_option.answer(whole, found, whom))
        finding.warn(range_warnings(whole.trial, patient))
        for endpoint in endpoints:
            finding.table(endpoint.table)
            finding.explain(endpoint.detail)
        finding.explain((*every_option.how_to_read(whole), *blanks(whole.trial, patient)))
        description = name + describe_patient(whole.trial, patient)
        _offer_sheet(lambda: _sheets().render_options(whole, patient, found, description))
    for column, endpoint in zip(whole_trial.in_columns(len(endpoints)), endpoints, strict=True):
        with column:
            finding.chart(endpoint.figure, endpoint.key, endpoint.headline)
    fold = st.expander(TWO_ARMS, key=session.remembered("two_arms", False), on_change="rerun")
    if fold.open:
        with fold:
            comparison = origin.choose_comparison(whole)
            fit, horizon = whole.comparison(*comparison), horizons[comparison.endpoint]
            _two_arms(
                fit, relative_measure(fit, horizon), assess(fit, x, horizon, unknown), name, st.container()
            )


def _one_patient(fit: Fit, measure: Measure, in_trial: bool) -> None:
    values, results = st.columns([3, 7], gap="medium")
    with values:
        x, name = _choose_patient(fit.trial, in_trial)
    _two_arms(fit, measure, assess(fit, x, measure.horizon), name, results)


def _two_arms(fit: Fit, measure: Measure, patient: Patient, name: str, results: DeltaGenerator) -> None:
    trial = fit.trial
    summary = outlook(fit, patient)
    with results:
        changes = change_sentence(fit, measure.horizon, patient)
        _answer(summary[0], summary[1], on_scale(fit, measure, patient), changes)
        description = name + describe_patient(trial, patient)
        label = "One-page print-out" if fit.comparisons == 1 else "Print-out of these two arms"
        _offer_sheet(lambda: _sheets().render(fit, patient, description), label)
    view = PatientView(
        trial=trial, horizon=measure.horizon, on_page=True, fit=fit, measure=measure, patient=patient
    )
    question.show(
        PATIENT, "patient_view", view, more_tabs={"What if": lambda: _what_if(fit, patient, summary[1])}
    )


def _show_record(trial: Trial | WholeTrial, index: int) -> None:
    st.caption(escape.markdown(trial_record(trial, index)))
    cells = [
        covariates.value(c, value, digits=6)
        for c, value in zip(trial.covariates, trial.x[index], strict=True)
    ]
    if cells:
        frame = pd.DataFrame({"At baseline": covariates.titles(trial), "Value": cells})
        st.dataframe(frame, hide_index=True, row_height=28, height=min(420, 38 + 28 * len(frame)))


def _answer(icons: Finding, curves: Finding, on_scale: Finding, changes: str) -> None:
    finding.answer(icons.headline)
    st.markdown(escape.markdown(f"{curves.headline} {on_scale.headline}"))
    if changes:
        finding.headline(changes)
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


def _offer_sheet(write: Callable[[], str], label: str = "One-page print-out") -> None:
    st.download_button(
        label,
        write,
        f"{analyses.file_stem(session.shown_key())}-patient.html",
        "text/html",
        help="Open the file, and print it from the browser.",
        icon=":material/print:",
        on_click="ignore",
    )


def _sheets() -> ModuleType:
    from dashboard.reports import patient_sheet  # its templates are not needed to draw the page

    return patient_sheet
