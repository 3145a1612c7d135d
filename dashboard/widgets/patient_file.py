"""Many patients at once, from a file."""

import hashlib
from typing import Any

import pandas as pd
import streamlit as st

from dashboard.questions.patient.many import describe_predictions, overviews, predict_many
from dashboard.reports.spreadsheet_text import csv_bytes
from dashboard.shell import session
from dashboard.widgets import analyses, finding
from dashboard.wording import escape
from engine.data import read_patients
from engine.data.tables.text import listing, without_flags
from engine.errors import InputError
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

ROWS_SHOWN = 200


def render(fit: Fit | WholeFit, horizon: float) -> None:
    names = [covariate.name for covariate in fit.trial.covariates]
    upload = st.file_uploader("A file with a row for each patient")
    st.caption(
        escape.markdown(
            f"It needs the columns {listing(names, 60) or 'of your choice'}. Leave a cell blank where "
            "a value is not known. Other columns, such as an ID, are copied to the results."
        )
    )
    if upload is None:
        template = csv_bytes(pd.DataFrame(columns=["id", *(name for name in names if name != "id")]))
        st.download_button("Download an empty file to fill in", template, "patients.csv", on_click="ignore")
        return
    with st.expander("Sheet and decimal mark"), st.container(horizontal=True):
        sheet = st.text_input("Sheet of a workbook", placeholder="Automatic") or None
        decimal = st.selectbox("Decimal mark", ("point", "comma"), None, placeholder="Automatic")
    try:
        table, warnings = _predictions(
            fit, horizon, upload.name, upload.getvalue(), sheet=sheet, decimal=decimal
        )
    except InputError as error:
        raise InputError(without_flags(str(error))) from error
    finding.answer(f"Results for {describe_predictions(fit, len(table), horizon)}.")
    if warnings:
        st.warning("  \n".join(map(escape.markdown, warnings)), icon=":material/warning:")
    st.download_button(
        "Download all results (CSV)",
        lambda: csv_bytes(table),
        f"{analyses.file_stem(session.shown_key())}-predictions.csv",
        "text/csv",
        on_click="ignore",
        type="primary",
    )
    for name, shown in overviews(fit, table.head(ROWS_SHOWN), horizon).items():
        if isinstance(fit, WholeFit):
            finding.headline(name)
        finding.table(shown)
    if len(table) > ROWS_SHOWN:
        st.caption(f"The first {ROWS_SHOWN} rows are shown. The download has them all.")


def _predictions(
    fit: Fit | WholeFit, horizon: float, name: str, data: bytes, **reading: Any
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The latest result stays with this browser tab, and is never shared between visitors."""
    fits = [fit] if isinstance(fit, Fit) else [fit.comparison(*each) for each in fit.comparisons]
    key = (
        fit.trial.digest,
        [each.settings for each in fits],
        horizon,
        hashlib.sha256(data).digest(),
        reading,
    )
    if st.session_state.get("predictions_key") != key:
        with st.spinner("Predicting"):
            given = read_patients(fit.trial, name, data, **reading)
            st.session_state["predictions"] = predict_many(fit, given, horizon)
        st.session_state["predictions_key"] = key
    return st.session_state["predictions"]
