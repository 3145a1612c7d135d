"""Checks: can I believe it?"""

import streamlit as st

from dashboard.findings import checks
from dashboard.shell import session
from dashboard.widgets import cautions, finding, validation
from dashboard.widgets.tabs import REFITTING, show_open_tab
from dashboard.wording.checks import overall
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.diagnostics import convergence
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.residual_density import LAST_WEIGHT_LIMIT, last_stick_weight
from engine.posterior.fit import Fit
from engine.sampler.settings import LIMITS


def render() -> None:
    st.title("Checks")
    fit = session.require_fit()
    finding.answer(overall(checks.concerns(fit), agreement(fit)))
    cautions.show_concerns(fit)
    show_open_tab("checks_view", VIEWS, fit)
    st.caption(DISCLAIMER)


def _curves(fit: Fit) -> None:
    finding.show(checks.survival_curves(fit, identify=True))
    if difference := checks.arm_difference(fit):
        finding.show(difference)


def _convergence(fit: Fit) -> None:
    state, shown = convergence(fit), st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        traced = st.selectbox("Chart the chains for", list(state.traces), width=220)
        if state.converged:  # otherwise the warning above offers it
            cautions.offer_longer_run(fit)
    with shown:
        finding.show(checks.convergence(fit, traced))


def _residuals(fit: Fit) -> None:
    finding.show(checks.residuals(fit))
    weight, more = (
        last_stick_weight(fit),
        int(min(max(2 * fit.settings.clusters, 200), LIMITS["clusters"][1])),
    )
    crowded = weight is not None and weight.mean > LAST_WEIGHT_LIMIT and more > fit.settings.clusters
    if crowded and st.button(f"Fit again with {more:,} clusters"):
        session.refit(clusters=more)


VIEWS = {
    "Against Kaplan-Meier": _curves,
    "Convergence": _convergence,
    "Median time": lambda fit: finding.show(checks.median_times(fit)),
    "Residuals": _residuals,
    REFITTING: validation.render,
}
