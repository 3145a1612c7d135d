"""Report: how do I show the team?"""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.results.average import answer
from dashboard.reports import formats, methods
from dashboard.shell import session
from dashboard.widgets import analyses, cautions, finding
from dashboard.widgets.measure import choose_grouping, choose_measure
from dashboard.widgets.tabs import REFITTING
from dashboard.wording.models import CITATION
from dashboard.wording.notices import DISCLAIMER
from engine.data.text import listing
from engine.posterior.fit import Fit
from engine.validation.records import HELD_OUT, NULL_CALIBRATION, TUNING

FILES = {
    ".html": ("HTML report", "Everything, in one file that needs no network. Print it for a PDF."),
    ".pptx": ("PowerPoint slides", "About ten slides, with charts and tables that you can edit."),
    ".xlsx": ("Excel workbook", "Every table, rounded for reading and unrounded."),
    ".csv": ("Each patient (CSV)", "A row for each patient: ID, effect and outlook."),
}
CHECK_NAMES = {NULL_CALIBRATION: "null calibration", HELD_OUT: "held-out validation", TUNING: "tuning"}


def render() -> None:
    st.title("Report")
    fit = session.require_fit()
    opening = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        measure, by = choose_measure(fit), choose_grouping(fit.trial)
        identify = st.checkbox(  # not remembered: it is asked for afresh on each visit
            "Include patient IDs and rows", help="In the HTML report and the workbook, never the slides."
        )
    with opening:
        finding.answer(answer(fit, measure.horizon))
        cautions.show_concerns(fit)
        finding.warn(horizon_warnings(fit, measure.horizon))
    stem = analyses.file_stem(session.shown_key())
    *cards, last = st.columns(len(FILES) + 1, border=True, gap="xsmall")
    for card, (suffix, (label, purpose)) in zip(cards, FILES.items(), strict=True):
        holds = formats.holds_patients(suffix, identify)
        name = stem + ("-patients" if holds else "-report") + suffix
        with card:
            write = partial(formats.write, suffix, fit, measure, by=by, identify=identify)
            _offer(label, purpose, write, name, formats.MEDIA_TYPES[suffix], holds)
    with last:
        purpose = "A `.lens` file, to reopen here. It has every patient's row."
        write = partial(session.workspace().store.contents, session.shown_key())
        _offer("Saved analysis", purpose, write, f"{stem}.lens", "application/octet-stream", True)
    _say_which_checks(fit)
    st.caption("Each chart can be saved as SVG or PNG from its page. Patient has a one-page print-out.")
    with st.expander("Methods, for a manuscript"):
        st.code(f"{methods.paragraph(fit, measure.horizon)}\n\n{CITATION}", None, wrap_lines=True)
    st.caption(DISCLAIMER)


def _offer(label: str, purpose: str, write: Callable[[], bytes], name: str, kind: str, holds: bool) -> None:
    """The file is made when its button is pressed."""
    st.download_button(
        label, write, name, kind, on_click="ignore", type="secondary" if holds else "primary", width="stretch"
    )
    st.badge(
        "Holds patient data" if holds else "No patient IDs or rows", color="orange" if holds else "green"
    )
    st.caption(purpose)


def _say_which_checks(fit: Fit) -> None:
    done = [words for name, words in CHECK_NAMES.items() if name in fit.checks]
    left = [words for name, words in CHECK_NAMES.items() if name not in fit.checks]
    sentences = [f"The reports include {listing(done)}."] if done else []
    sentences += [f"Not run, so not in the reports: {listing(left)}."] if left else []
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(" ".join(sentences), width="content")
        if left and st.button(
            "Go to Checks", icon=":material/arrow_forward:", icon_position="right", type="tertiary"
        ):
            session.keep("checks_view", REFITTING)
            session.go("checks")
