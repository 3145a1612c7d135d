"""The calculator's part of Report: preview it, then save it."""

import streamlit as st

from dashboard.reports.calculator import Calculator
from dashboard.shell import session
from dashboard.widgets import finding
from dashboard.wording import escape
from engine import InputError
from engine.calculator.release import require_suitable
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

PREVIEW_HEIGHT = 640


def render(analysis: Fit | WholeFit, stem: str) -> None:
    """`stem` begins the files' names."""
    with st.container(border=True):
        st.subheader("Calculator", anchor=False)
        st.markdown(
            "One file in which any doctor can look up a patient, on a laptop or a phone, with no network and "
            "nothing to install. It holds the model, and no patient's ID or row."
        )
        try:
            require_suitable(analysis)
        except InputError as refusal:
            st.info(escape.markdown(str(refusal)))
            return
        if st.toggle("Preview the calculator, and save it", key="calculator_preview"):
            _preview(analysis, stem)


def _preview(analysis: Fit | WholeFit, stem: str) -> None:
    left, right = st.columns([1, 2])
    title = left.text_input(
        "Title", key=session.remembered("calculator_title", ""), placeholder="By default it names the arms"
    )
    about = right.text_area(
        "Your own words for its About part",
        key=session.remembered("calculator_about", ""),
        placeholder="Such as who made it, and whom to ask",
        height=68,
    )
    with st.spinner("Making the calculator…"):
        calculator = Calculator(analysis, title, about)
        finding.warn(tuple(calculator.notes))
    st.container(border=True).iframe(calculator.page.decode(), height=PREVIEW_HEIGHT)
    with st.container(horizontal=True):
        st.download_button(
            f"Save the calculator ({len(calculator.page) / 1e6:.1f} MB)",
            lambda: calculator.page,
            f"{stem}-calculator.html",
            "text/html",
            on_click="ignore",
            type="primary",
        )
        st.download_button(
            "Save all that it holds (JSON)",
            calculator.readable_contents,
            f"{stem}-calculator-contents.json",
            "application/json",
            on_click="ignore",
        )
    with st.expander("What it holds, for whoever must approve its release"):
        for paragraph in calculator.summary:
            st.markdown(escape.markdown(paragraph))
