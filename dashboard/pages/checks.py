"""Checks: can I trust this?"""

import streamlit as st

from dashboard.questions.answers import can_i_trust
from dashboard.questions.checks.analyses import CHECKS
from dashboard.questions.checks.concerns import concerns, miss_sentence
from dashboard.questions.view import page_view
from dashboard.shell import session
from dashboard.widgets import cautions, finding, question, validation
from dashboard.widgets.tabs import REFITTING
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.measures import relative_measure


def render() -> None:
    st.title("Checks")
    fit = session.require_fit()
    answer = can_i_trust(fit)
    finding.answer(answer.headline)
    finding.explain(answer.detail)
    cautions.show_concerns(fit)
    view, said = page_view(fit, relative_measure(fit)), (*concerns(fit), miss_sentence(fit))
    refitting = {REFITTING: lambda: validation.render(fit)}
    question.show(CHECKS, "checks_view", view, said=said, more_tabs=refitting)
    st.caption(DISCLAIMER)
