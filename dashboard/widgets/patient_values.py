"""The controls that say which patient: typed in, looked up, or changed for a what-if."""

import numpy as np
import pandas as pd
import streamlit as st

from dashboard.shell import session
from dashboard.widgets import choice
from dashboard.wording import covariates, escape, numbers
from engine.analysis.patient import trial_range
from engine.data.cohort import Cohort
from engine.data.covariate import Covariate
from engine.data.tables.text import quote, quotes
from engine.errors import InputError

MOST_LISTED_IDS = 700  # the browser takes half a second to open a longer list
FIELDS_IN_VIEW = 10


def typed(trial: Cohort) -> np.ndarray:
    """A field for each covariate, giving a row as in `Trial.x`. A blank is NaN."""
    keys = [f"patient_value_{covariate.kind}_{covariate.name}" for covariate in trial.covariates]
    row = np.full(len(keys), np.nan)
    scrolls = len(keys) > FIELDS_IN_VIEW
    more = f" Scroll the list for all {len(keys)}." if scrolls else ""
    st.caption(f"Leave blank what you do not know.{more}")
    with st.container(height=440 if scrolls else "content", border=False, gap="xsmall", key="patient-fields"):
        for column, key in enumerate(keys):
            if column % 2 == 0:
                pair = st.columns(2, gap="xsmall")
            with pair[column % 2], st.container(gap=None):
                row[column] = _field(trial, column, key)
    if not np.isnan(row).all():
        st.button("Clear all", on_click=_clear, args=(keys,), type="tertiary", icon=":material/backspace:")
    return row


def refuse_impossible(trial: Cohort, x: np.ndarray) -> None:
    """A value that nobody can have gets no answer."""
    for covariate, value, known in zip(trial.covariates, x, trial.x.T, strict=True):
        low, high = (
            (-np.inf, np.inf) if covariate.levels or value in known else covariate.possible_range(known)
        )
        if value < low or value > high:
            limit = f"below {numbers.number(low)}" if value < low else f"above {numbers.number(high)}"
            raise InputError(
                f"{covariates.name(trial, covariate)} is {covariates.amount(covariate, value, 6)}, and "
                f"it cannot be {limit}. Correct it, or leave it blank."
            )


def looked_up(trial: Cohort) -> int:
    """The position in the trial of the patient whose ID the user gives."""
    if len(trial) <= MOST_LISTED_IDS:
        ids = dict(zip(trial.ids, trial.ids, strict=True))
        return trial.ids.index(
            choice.one("Patient ID", "patient_id", ids, trial.ids[0], filter_mode="contains")
        )
    wanted = st.text_input("Patient ID", key=session.remembered("patient_id", trial.ids[0])).strip()
    if wanted in trial.ids:
        return trial.ids.index(wanted)
    similar = [known for known in trial.ids if wanted.casefold() in known.casefold()] or trial.ids
    raise InputError(
        f"No patient in the trial has the ID {quote(wanted)}. IDs look like {quotes(similar[:3])}."
    )


def changes(trial: Cohort, x: np.ndarray) -> dict[int, float]:
    """The values that the user wants different from `x`, by covariate."""
    names = [covariate.name for covariate in trial.covariates]
    options = dict(zip(names, covariates.titles(trial), strict=True))
    values = {}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name in choice.several(
            "Change", "what_if", options, [], placeholder="Choose what to change", width=340
        ):
            column = names.index(name)
            key = f"what_if_{trial.covariates[column].kind}_{name}"
            with st.container(width=190):
                values[column] = _field(trial, column, key, instead_of=x[column])
    return {column: value for column, value in values.items() if not np.isnan(value) and value != x[column]}


def _field(trial: Cohort, column: int, key: str, instead_of: float | None = None) -> float:
    covariate = trial.covariates[column]
    label = escape.widget_label(
        covariates.title(trial, covariate) + ("" if instead_of is None else " instead")
    )
    hint = (
        "Not known"
        if instead_of is None or np.isnan(instead_of)
        else f"Now {covariates.value(covariate, instead_of)}"
    )
    if covariate.name == trial.study and instead_of is None:
        hint = "All, on average"
    if covariate.kind == "categorical":
        present = np.unique(trial.x[:, column])
        levels = {level: level for code, level in enumerate(covariate.levels) if code in present}
        level = choice.one(label, key, levels, None, placeholder=hint)
        return np.nan if level is None else covariate.levels.index(level)
    low, high = trial_range(trial, column)
    value = st.number_input(
        label,
        value=None,
        step=1.0 if high - low >= 10 or low % 1 == high % 1 == 0 else 0.1,
        format="%g",
        key=session.remembered(key, None),
        placeholder=hint,
    )
    st.caption(escape.markdown(f"Usually {covariates.usual(trial, covariate)}"))
    return np.nan if value is None or value in _missing_codes(covariate) else value


def _missing_codes(covariate: Covariate) -> list[float]:
    """The numbers that meant "not known" in the trial's file, and do here too."""
    return pd.to_numeric(pd.Series(covariate.missing_codes), errors="coerce").tolist()


def _clear(keys: list[str]) -> None:
    for key in keys:
        session.keep(key, None)
