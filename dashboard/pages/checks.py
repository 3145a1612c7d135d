"""Checks: can I believe it?"""

import streamlit as st

from dashboard.questions.checks.analyses import CHECKS
from dashboard.questions.checks.concerns import concerns, overall_verdict
from dashboard.questions.view import page_view
from dashboard.shell import session
from dashboard.widgets import cautions, finding, question, validation
from dashboard.widgets.tabs import REFITTING
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.measures import relative_measure


def render() -> None:
    st.title("Checks")
    fit = session.require_fit()
    finding.answer(overall_verdict(fit, concerns(fit)))
    cautions.show_concerns(fit)
    view = page_view(fit, relative_measure(fit))
    question.show(CHECKS, "checks_view", view, more_tabs={REFITTING: lambda: validation.render(fit)})
    st.caption(DISCLAIMER)
