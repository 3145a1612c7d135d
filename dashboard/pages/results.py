"""Results: the answers, over the evidence for the first of them."""

from functools import partial

import streamlit as st

from dashboard.questions.answers import answers
from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.results.analyses import OBSERVED, RESULTS
from dashboard.questions.view import page_view
from dashboard.shell import session
from dashboard.shell.widget_state import tab
from dashboard.widgets import answers as opening
from dashboard.widgets import cautions, finding, question, whole_trial
from dashboard.widgets.measure import CONTROL_WIDTH, choose_grouping, choose_horizon, choose_measure
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.measures import relative_measure
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

OPEN_TAB = "results_view"


def render() -> None:
    st.title("Results")
    analysis = session.require_analysis()
    if isinstance(analysis, WholeFit) and session.workspace().comparison is None:
        whole_trial.show_overview(session.introduce_whole(analysis))
    else:
        _one_comparison(session.introduce(analysis))
    st.caption(DISCLAIMER)


def _one_comparison(fit: Fit) -> None:
    top = st.container(gap="xsmall")
    with st.container(horizontal=True, gap="medium", key="with-controls"):
        body, controls = st.container(), st.container(width=CONTROL_WIDTH + 4)
    with controls:
        if session.kept(OPEN_TAB, OBSERVED) == OBSERVED:  # which has no scale, and is not split
            with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
                view = page_view(fit, relative_measure(fit, choose_horizon(fit.trial)))
        else:
            view = page_view(fit, choose_measure(fit), choose_grouping(fit.trial))
    warnings = horizon_warnings(fit, view.horizon)
    with top:
        found = answers(fit, view.horizon)
        validating = opening.validate_unasked({tab().comparison: fit})
        opening.show(found, partial(cautions.show_concerns, fit), validating)
        finding.warn(warnings)
    with body:
        said = [*warnings, *(text for each in found for text in (each.headline, *each.detail))]
        question.show(RESULTS, OPEN_TAB, view, said=said, side=controls)
