"""Who benefits: the verdict, over the forest plot and the model's evidence."""

import streamlit as st

from dashboard.questions.answers import who_benefits
from dashboard.questions.view import page_view
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.shell import session
from dashboard.widgets import cautions, finding, question
from dashboard.widgets.measure import CONTROL_WIDTH, choose_measure
from dashboard.wording import escape
from dashboard.wording.notices import DISCLAIMER


def render() -> None:
    st.title("Who benefits")
    fit = session.require_fit()
    top = st.container(gap="xsmall")
    with st.container(horizontal=True, gap="medium", key="with-controls"):
        body, controls = st.container(), st.container(width=CONTROL_WIDTH + 4)
    with controls:
        view = page_view(fit, choose_measure(fit))
    answer = who_benefits(fit, view.horizon)
    with top:
        finding.answer(answer.headline)
        st.markdown(escape.markdown(" ".join(answer.detail)))
        cautions.show_concerns(fit)
    with body, session.errors_shown():
        if WHO_BENEFITS.applying(view):
            question.show(
                WHO_BENEFITS, "who_view", view, said=(answer.headline, *answer.detail), side=controls
            )
        else:
            session.link("model", "Choose covariates on Model")
    st.caption(DISCLAIMER)
