"""Results: does it work, and equally for all?"""

from dataclasses import replace
from typing import Any

import streamlit as st

from dashboard.charts.patient_intervals import MOST_MARKS
from dashboard.findings import absolute, results, variation
from dashboard.findings.checks import horizon_warnings
from dashboard.findings.finding import Finding
from dashboard.shell import session
from dashboard.widgets import cautions, finding
from dashboard.widgets.measure import choose_grouping, choose_measure, choose_threshold
from dashboard.widgets.tabs import REFITTING, show_open_tab
from dashboard.wording import escape
from dashboard.wording.notices import DISCLAIMER
from dashboard.wording.results import too_few_events
from dashboard.wording.validation import heterogeneity_verdict
from engine.analysis.measures import Measure
from engine.posterior.fit import Fit

CONTROLS_WIDTH = 270


def render() -> None:
    st.title("Results")
    fit = session.require_fit()
    opening = st.container(gap="xsmall")
    with st.container(horizontal=True, gap="medium"):
        body, controls = st.container(), st.container(width=CONTROLS_WIDTH)
    with controls:
        measure = choose_measure(fit)
        by = choose_grouping(fit.trial)
        cautions.offer_focused_fit(fit)
    with opening:
        _answer(fit, measure)
    with body:
        show_open_tab("results_view", VIEWS, fit, measure, by)
    st.caption(DISCLAIMER)


def _answer(fit: Fit, measure: Measure) -> None:
    finding.answer(results.answer(fit, measure.horizon))
    st.markdown(escape.markdown(" ".join(results.average_sentences(fit, measure))))
    untested = fit.trial.covariates and heterogeneity_verdict(fit) is None and not too_few_events(fit.trial)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown(escape.markdown(variation.variation_sentence(fit)), width="content")
        if untested and st.button(
            "Test it on Checks", icon=":material/arrow_forward:", icon_position="right", type="tertiary"
        ):
            session.keep("checks_view", REFITTING)
            session.go("checks")
    cautions.show_concerns(fit)
    finding.warn(horizon_warnings(fit, measure.horizon))


def _show(fit: Fit, measure: Measure, found: Finding, **options: Any) -> None:
    """A finding, without the warning that the top of the page has already given."""
    given = horizon_warnings(fit, measure.horizon)
    finding.show(
        replace(found, warnings=tuple(text for text in found.warnings if text not in given)), **options
    )


def _open_patient(point: dict[str, Any]) -> None:
    session.keep("patient_index", int(point["customdata"]))
    session.go("patient")


def _every_patient(fit: Fit, measure: Measure, by: str | None) -> None:
    patients, window = len(fit.trial), None
    chart = st.container(gap="xsmall")
    if patients > MOST_MARKS:
        window = st.slider("Zoom in on part of the order", 1, patients, (1, patients), format="localized")
    found = variation.patient_intervals(fit, measure, by, identify=True, window=window)
    assert found.figure is not None
    found.figure.layout.xaxis.title.text += ". <b>Click one to open it.</b>"
    with chart:
        _show(fit, measure, replace(found, detail=()), on_click=_open_patient)
    finding.explain(found.detail)


def _average(fit: Fit, measure: Measure, by: str | None) -> None:
    if by:
        _show(fit, measure, results.group_averages(fit, measure, by))
    found = results.average_effect(fit, measure)
    _show(fit, measure, replace(found, headline="The average effect in the whole trial, on every scale."))


def _absolute(fit: Fit, measure: Measure, by: str | None) -> None:
    _show(fit, measure, absolute.absolute_benefit(fit, measure, by))
    _show(fit, measure, absolute.risk_and_gain(fit, measure, by))


def _distribution(fit: Fit, measure: Measure, by: str | None) -> None:
    _show(fit, measure, variation.effect_density(fit, measure, by))
    finding.show(replace(variation.effect_distribution(fit, measure, by), warnings=()))


def _share(fit: Fit, measure: Measure, by: str | None) -> None:
    _show(fit, measure, variation.share_benefiting(fit, measure, choose_threshold(fit.trial, measure), by))


VIEWS = {
    "Every patient": _every_patient,
    "Average": _average,
    "Absolute benefit": _absolute,
    "Distribution": _distribution,
    "Share who benefit": _share,
    "Does it vary?": lambda fit, measure, by: finding.show(variation.differing_effects(fit, by)),
    "Whom to treat": lambda fit, measure, by: _show(fit, measure, absolute.treatment_rules(fit, measure, by)),
}
