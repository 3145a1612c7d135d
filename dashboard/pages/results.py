"""Results: does it work, and equally for all?"""

import numpy as np
import streamlit as st

from dashboard.questions.checks.analyses import CHECKS
from dashboard.questions.checks.concerns import concerns, horizon_warnings, too_few_events
from dashboard.questions.refitting.verdict import heterogeneity_verdict
from dashboard.questions.results.analyses import RESULTS
from dashboard.questions.results.average import answer, average_sentence
from dashboard.questions.results.competing_events import trial_explanation
from dashboard.questions.results.differing_effects import variation_sentence
from dashboard.questions.results.over_time import change_sentence
from dashboard.questions.results.side_by_side import SCALES, side_by_side
from dashboard.questions.view import View, page_view
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.shell import session
from dashboard.widgets import cautions, finding, next_click, question, whole_trial
from dashboard.widgets.measure import choose_grouping, choose_measure
from dashboard.widgets.tabs import REFITTING
from dashboard.wording import escape
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.measures import Measure, relative_measure
from engine.analysis.patient import assess
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

CONTROLS_WIDTH = 270


def render() -> None:
    st.title("Results")
    analysis = session.require_analysis()
    if isinstance(analysis, WholeFit) and session.workspace().comparison is None:
        whole_trial.show_overview(session.introduce_whole(analysis))
    else:
        _one_comparison(session.introduce(analysis))
    st.caption(DISCLAIMER)


def _one_comparison(fit: Fit) -> None:
    opening = st.container(gap="xsmall")
    with st.container(horizontal=True, gap="medium"):
        body, controls = st.container(), st.container(width=CONTROLS_WIDTH)
    with controls:
        measure = choose_measure(fit)
        by = choose_grouping(fit.trial)
    view = page_view(fit, measure, by)
    said = horizon_warnings(fit, measure.horizon)
    parts = [
        (opening, lambda: _answer(fit, measure)),
        (body, lambda: question.show(RESULTS, "results_view", view, said=said, side=controls)),
    ]
    # A new horizon's answer is slow, so the chart goes first, and the browser draws that meanwhile.
    is_new = session.is_redrawing() and session.kept("horizon_answered") != measure.horizon
    session.keep("horizon_answered", measure.horizon)
    for place, draw in reversed(parts) if is_new else parts:
        with place:
            draw()
    for other in next_click.with_other_models(view):
        next_click.may_need(_work_out_answer, other)
    question.may_open(WHO_BENEFITS, None, page_view(fit, measure))
    next_click.may_need(_work_out_a_patient, page_view(fit, measure))
    question.may_open(CHECKS, None, page_view(fit, relative_measure(fit)))


def _work_out_answer(view: View) -> None:
    side_by_side(view)
    change_sentence(view.fit, view.horizon)
    variation_sentence(view.fit)
    concerns(view.fit)


def _work_out_a_patient(view: View) -> None:
    """The blank one, with whom the Patient page opens."""
    assess(view.fit, np.full(len(view.trial.covariates), np.nan), view.horizon)


def _answer(fit: Fit, measure: Measure) -> None:
    finding.answer(answer(fit, measure.horizon))
    both = side_by_side(page_view(fit, measure))
    finding.table(both.table)
    on_scale = () if measure.scale in SCALES else (average_sentence(fit, measure),)
    finding.explain((" ".join((*both.detail, *on_scale)),))
    if causes := trial_explanation(fit, measure.horizon):
        st.markdown(escape.markdown(causes))
    if changes := change_sentence(fit, measure.horizon):
        finding.headline(changes)
    untested = fit.trial.covariates and heterogeneity_verdict(fit) is None and not too_few_events(fit.trial)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(escape.markdown(variation_sentence(fit)), width="content")
        if untested and st.button(
            "Test it on Checks", icon=":material/arrow_forward:", icon_position="right", type="tertiary"
        ):
            session.keep("checks_view", REFITTING)
            session.go("checks")
    cautions.show_concerns(fit)
    finding.warn(horizon_warnings(fit, measure.horizon))
