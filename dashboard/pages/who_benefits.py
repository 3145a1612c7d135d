"""Who benefits: what goes with more benefit?"""

from dataclasses import replace
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dashboard.findings import modifiers, subgroups
from dashboard.findings.finding import Finding
from dashboard.findings.who_benefits import leading, leading_pair
from dashboard.shell import session
from dashboard.widgets import cautions, choice, finding
from dashboard.widgets.measure import CONTROL_WIDTH, choose_measure
from dashboard.widgets.tabs import show_open_tab
from dashboard.wording import covariates, escape
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.measures import Measure
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.subgroups import extremes, subgroups_by
from engine.posterior.fit import Fit


class Page(NamedTuple):
    fit: Fit
    measure: Measure
    ranking: Finding
    controls: DeltaGenerator  # where a view puts its own


def render() -> None:
    st.title("Who benefits")
    fit = session.require_fit()
    opening = st.container(gap="xsmall")
    with st.container(horizontal=True, gap="medium"):
        body, controls = st.container(), st.container(width=CONTROL_WIDTH + 4)
    with controls:
        measure = choose_measure(fit)
    ranking = modifiers.ranking(fit, measure)
    with opening:
        finding.answer(ranking.headline)
        st.markdown(escape.markdown(ranking.detail[0]))
        cautions.show_concerns(fit)
        finding.warn(ranking.warnings)
    with body, session.errors_shown():
        if ranking.figure is None:
            session.link("model", "Go to Model")
        else:
            show_open_tab("who_view", VIEWS, Page(fit, measure, ranking, controls))
    st.caption(DISCLAIMER)


def _show(page: Page, found: Finding) -> None:
    """A finding, without what the top of the page has already said."""
    given = (page.ranking.detail[0], *page.ranking.warnings)
    detail, warnings = (tuple(t for t in texts if t not in given) for texts in (found.detail, found.warnings))
    finding.show(replace(found, detail=detail, warnings=warnings))


def _ranking(page: Page) -> None:
    _show(page, replace(page.ranking, headline="Covariates by how much the effect changes with them."))


def _covariate(page: Page, label: str, default: int, but: int | None = None) -> int:
    """Chosen by name, since positions change when the model's covariates do."""
    trial, ranked = page.fit.trial, rank_modifiers(page.fit, page.measure)
    names, titles = [covariate.name for covariate in trial.covariates], covariates.titles(trial)
    options = {names[j]: titles[j] for j in sorted(modifier.column for modifier in ranked) if j != but}
    usual = default if default != but else next(m.column for m in ranked if m.column != but)
    with page.controls:
        return names.index(choice.one(label, f"dependence_{label}", options, names[usual]))


def _one_covariate(page: Page) -> None:
    column = _covariate(page, "Covariate", leading(page.fit, page.measure)[0])
    _show(page, modifiers.dependence(page.fit, page.measure, column))


def _two_covariates(page: Page) -> None:
    if len(leading(page.fit, page.measure)) < 2:
        st.info("This map needs two covariates that vary, and the model has one.")
        return
    first, second = leading_pair(page.fit, page.measure)
    across = _covariate(page, "Across", first)
    up = _covariate(page, "Up", second, but=across)
    _show(page, modifiers.dependence(page.fit, page.measure, across, up))


def _columns(fit: Fit) -> dict[str, str]:
    return {column.name: covariates.title(fit.trial, column) for column in fit.trial.groupable}


def _subgroups(page: Page) -> None:
    fit, measure, _, controls = page
    usual = [fit.trial.covariates[column].name for column in leading(fit, measure)]
    with controls:
        names = choice.several("Subgroups by", "subgroups", _columns(fit), usual, max_selections=12)
    if names:
        _show(page, subgroups.by_columns(fit, measure, names))
    else:
        st.info("Choose a column to see its subgroups. A number is cut into thirds.")


def _contrast(page: Page) -> None:
    fit, measure, _, controls = page
    usual = fit.trial.covariates[leading(fit, measure)[0]].name
    with controls:
        name = choice.one("Column", "contrast_column", _columns(fit), usual)
        labels = {label: label for label in subgroups_by(fit, measure, name)}
        most, least = extremes(fit, measure, name)
        first = choice.one("First subgroup", f"contrast_first_{name}", labels, most)
        second = choice.one("Second subgroup", f"contrast_second_{name}", labels, least)
    if first == second:
        st.info("Choose two different subgroups.")
    else:
        _show(page, subgroups.contrast(fit, measure, name, first, second))


VIEWS = {
    "Ranking": _ranking,
    "One covariate": _one_covariate,
    "Two covariates": _two_covariates,
    "Subgroups": _subgroups,
    "Compare two": _contrast,
    "Rules": lambda page: _show(page, subgroups.rules(page.fit, page.measure)),
    "Regression": lambda page: _show(page, modifiers.regression(page.fit, page.measure)),
}
