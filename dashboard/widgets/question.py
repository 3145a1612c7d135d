"""Draws a question's analyses as tabs, each with its own controls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard.questions.question import Analysis, Given, Question
from dashboard.shell import session
from dashboard.widgets import finding
from dashboard.widgets.controls import PageControls
from dashboard.widgets.tabs import show_open_tab


def show(
    question: Question[Given],
    key: str,
    view: Given,
    *,
    said: Sequence[str] = (),
    side: DeltaGenerator | None = None,
    more_tabs: Mapping[str, Callable[[], None]] | None = None,
) -> None:
    """`said` stands at the top of the page already. `side` takes the controls of a tab's first analysis."""
    tabs = {tab: partial(_tab, analyses, view, said, side) for tab, analyses in question.by_tab(view).items()}
    show_open_tab(key, {**tabs, **(more_tabs or {})})


def _tab(
    analyses: Sequence[Analysis[Given]], view: Given, said: Sequence[str], side: DeltaGenerator | None
) -> None:
    given = set(said)
    for place, analysis in enumerate(each for each in analyses if not each.specialist):
        _analysis(analysis, view, given, None if place else side)
    for analysis in (each for each in analyses if each.specialist):
        key = session.remembered(f"unfolded_{analysis.specialist}", False)
        fold = st.expander(analysis.specialist, key=key, on_change="rerun")
        if fold.open:
            with fold:
                _analysis(analysis, view, given, None)


def _analysis(analysis: Analysis[Given], view: Given, given: set[str], side: DeltaGenerator | None) -> None:
    """Says nothing that is in `given`, and adds its own warnings to that."""
    with session.errors_shown():
        for found in analysis.findings(replace(view, ask=PageControls(side))):
            detail, warnings = (
                tuple(text for text in texts if text not in given) for texts in (found.detail, found.warnings)
            )
            given.update(warnings)
            on_click = _open_patient if found.by_patient else found.opens and partial(_choose, *found.opens)
            headline = "" if found.headline in given else found.headline
            finding.show(
                replace(found, headline=headline, detail=detail, warnings=warnings), on_click=on_click
            )


def _choose(key: str, values: Sequence[Any], point: dict[str, Any]) -> None:
    """A chart reports its clicked mark on every run, and that must not undo a later choice."""
    value = values[int(point["customdata"])]
    if st.session_state.get(f"clicked_{key}") != value:
        st.session_state[f"clicked_{key}"] = value
        session.keep(key, value)


def _open_patient(point: dict[str, Any]) -> None:
    session.keep("patient_index", int(point["customdata"]))
    session.go("patient")
