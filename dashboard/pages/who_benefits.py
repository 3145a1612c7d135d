"""Who benefits: what goes with more benefit?"""

import streamlit as st

from dashboard.questions.view import page_view
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.questions.who_benefits.ranking import ranking_in_words
from dashboard.shell import session
from dashboard.widgets import cautions, finding, question
from dashboard.widgets.measure import CONTROL_WIDTH, choose_measure
from dashboard.wording import escape
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.modifiers import rank_modifiers


def render() -> None:
    st.title("Who benefits")
    fit = session.require_fit()
    opening = st.container(gap="xsmall")
    with st.container(horizontal=True, gap="medium"):
        body, controls = st.container(), st.container(width=CONTROL_WIDTH + 4)
    with controls:
        measure = choose_measure(fit)
    ranked = ranking_in_words(fit, measure)
    with opening:
        finding.answer(ranked.headline)
        st.markdown(escape.markdown(ranked.detail[0]))
        cautions.show_concerns(fit)
        finding.warn(ranked.warnings)
    with body, session.errors_shown():
        if not rank_modifiers(fit, measure):
            session.link("model", "Go to Model")
        else:
            said = (ranked.detail[0], *ranked.warnings)
            question.show(WHO_BENEFITS, "who_view", page_view(fit, measure), said=said, side=controls)
    st.caption(DISCLAIMER)
