"""What every page of results says about the fit behind it, and the refits that mend it."""

import streamlit as st

from dashboard.questions.checks.concerns import concerns, needs_another_model
from dashboard.questions.checks.convergence import offer_longer_run
from dashboard.shell import session
from dashboard.widgets.controls import PageControls
from dashboard.wording import escape
from engine.analysis.diagnostics import convergence
from engine.posterior.fit import Fit


def show_concerns(fit: Fit) -> None:
    """Too few events, no convergence or a miss of Kaplan-Meier. A sound fit shows nothing."""
    found = () if session.shows_quick_look() else concerns(fit)
    if not found:
        return
    with (row := st.container(horizontal=True, vertical_alignment="center")):
        st.container().warning("  \n".join(map(escape.markdown, found)), icon=":material/warning:")
        if needs_another_model(fit):
            explanation = "Fits the flexible model too, and leads with the one that suits the trial."
            PageControls(row).offer_refit("Choose the model automatically", explanation, model="auto")
        elif not convergence(fit).converged:
            offer_longer_run(fit, PageControls(row))
