"""What every page of results says about the fit behind it, and the refits that mend it."""

import streamlit as st

from dashboard.findings import checks
from dashboard.shell import session
from dashboard.wording import escape
from dashboard.wording.notices import NARROW_INTERVALS
from engine.analysis.diagnostics import convergence, longer_run
from engine.posterior.fit import Fit


def show_concerns(fit: Fit) -> None:
    """Too few events, no convergence or a miss of Kaplan-Meier. A sound fit shows nothing."""
    concerns = checks.concerns(fit)
    if not concerns:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning("  \n".join(map(escape.markdown, concerns)), icon=":material/warning:")
        if not convergence(fit).converged:
            offer_longer_run(fit)


def offer_longer_run(fit: Fit) -> None:
    longer = longer_run(fit)
    if st.button("Run longer", help=f"Fit again with {longer['draws']:,} sweeps a chain after warm-up."):
        session.refit(**longer)


def offer_focused_fit(fit: Fit) -> None:
    """For beside individual intervals. A focused fit shows nothing."""
    if checks.may_be_too_narrow(fit):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(NARROW_INTERVALS, width="content")
            if st.button(
                "Compare with the focused model", help="Fits it now, and shows the two side by side."
            ):
                session.refit(model="focused")
