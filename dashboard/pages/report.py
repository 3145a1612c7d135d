"""Report: how do I show the team?"""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from dashboard.questions.answers import did_it_work
from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.mixed_kinds import of_leading_kind
from dashboard.questions.whole_trial import overview
from dashboard.reports import formats, methods
from dashboard.reports import whole_trial as whole_report
from dashboard.shell import session
from dashboard.widgets import analyses, calculator, cautions, data_names, finding, whole_trial
from dashboard.widgets.measure import choose_grouping, choose_measure
from dashboard.widgets.tabs import REFITTING
from dashboard.wording.analyses import short_name
from dashboard.wording.models import CITATION
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.whole_trial import comparisons
from engine.data.tables.text import listing
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit
from engine.validation.records import HELD_OUT, NULL_CALIBRATION, TUNING

FILES = {
    ".html": ("HTML report", "The answers and their evidence, in one file. Print it for a PDF."),
    ".pptx": ("PowerPoint slides", "About ten slides, with charts and tables that you can edit."),
    ".xlsx": ("Excel workbook", "Every table, rounded for reading and unrounded."),
    ".csv": ("Each patient (CSV)", "A row for each patient: ID, effect and outlook."),
}
WHOLE, PART = "All arms and endpoints", "One comparison"
CHECK_NAMES = {NULL_CALIBRATION: "null calibration", HELD_OUT: "held-out validation", TUNING: "tuning"}


def render() -> None:
    st.title("Report")
    fit = _choose_what(session.require_analysis())
    fits = formats.fits_of(fit)
    opening = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        measure, by = choose_measure(*of_leading_kind(fits)), choose_grouping(fits[0].trial)
    with st.container(horizontal=True):
        full = st.checkbox(
            "Include every analysis",
            key=session.remembered("report_full", False),
            help="The HTML report and the slides otherwise have the main ones. The workbook always has all.",
        )
        identify = st.checkbox(  # not remembered: it is asked for afresh on each visit
            "Include patient IDs and rows", help="In the HTML report and the workbook, never the slides."
        )
    with opening:
        _answer(fit, measure.horizon)
    stem = analyses.file_stem(session.shown_key())
    is_part = isinstance(fit, Fit) and fit.comparisons > 1
    own_stem = analyses.as_file_name(short_name(fit.trial, fit.requested)) if is_part else stem
    *cards, last = st.columns(len(FILES) + 1, border=True, gap="xsmall")
    for card, (suffix, (label, purpose)) in zip(cards, FILES.items(), strict=True):
        holds = formats.holds_patients(suffix, identify)
        name = own_stem + ("-patients" if holds else "-report") + suffix
        with card:
            write = partial(formats.write, suffix, fit, measure, by=by, full=full, identify=identify)
            _offer(label, purpose, write, name, formats.MEDIA_TYPES[suffix], holds)
    with last:
        purpose = "A `.lens` file, to reopen here. It has every patient's row."
        write = partial(session.workspace().store.contents, session.shown_key())
        _offer("Saved analysis", purpose, write, f"{stem}.lens", "application/octet-stream", True)
    _say_which_checks(fits)
    calculator.render(fit, own_stem)
    data_names.edit()
    st.caption("Each chart can be saved as SVG or PNG from its page. Patient has a one-page print-out.")
    with st.expander("Methods, for a manuscript"):
        at = measure.horizon
        text = methods.paragraph(fit, at) if isinstance(fit, Fit) else whole_report.paragraph(fit, at)
        st.code(f"{text}\n\n{CITATION}", None, wrap_lines=True)
    st.caption(DISCLAIMER)


def _choose_what(analysis: Fit | WholeFit) -> Fit | WholeFit:
    if isinstance(analysis, Fit):
        return session.introduce(analysis)
    key = session.remembered("report_covers", WHOLE)
    covers = st.segmented_control("The report covers", (WHOLE, PART), key=key, required=True)
    return session.introduce(analysis) if covers == PART else session.introduce_whole(analysis)


def _answer(fit: Fit | WholeFit, horizon: float) -> None:
    if isinstance(fit, Fit):
        finding.answer(did_it_work(fit, horizon).headline)
        cautions.show_concerns(fit)
        finding.warn(horizon_warnings(fit, horizon))
    else:
        horizons = comparisons.horizons(fit, horizon)
        finding.answer(overview.answer(fit, comparisons.results(fit, horizons)))
        whole_trial.show_warnings(fit, horizons)


def _offer(label: str, purpose: str, write: Callable[[], bytes], name: str, kind: str, holds: bool) -> None:
    """The file is made when its button is pressed."""
    st.download_button(
        label, write, name, kind, on_click="ignore", type="secondary" if holds else "primary", width="stretch"
    )
    st.badge(
        "Holds patient data" if holds else "No patient IDs or rows", color="orange" if holds else "green"
    )
    st.caption(purpose)


def _say_which_checks(fits: Sequence[Fit]) -> None:
    done = [words for name, words in CHECK_NAMES.items() if any(name in fit.checks for fit in fits)]
    left = [words for words in CHECK_NAMES.values() if words not in done]
    sentences = (
        [f"The reports include {listing(done)}{', where run' if len(fits) > 1 else ''}."] if done else []
    )
    sentences += [f"Not run, so not in the reports: {listing(left)}."] if left else []
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(" ".join(sentences), width="content")
        if left and st.button(
            "Go to Checks", icon=":material/arrow_forward:", icon_position="right", type="tertiary"
        ):
            session.keep("checks_view", REFITTING)
            session.go("checks")
