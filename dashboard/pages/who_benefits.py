"""Who benefits: what goes with more benefit?"""

from dataclasses import replace

import streamlit as st

from dashboard import session
from dashboard.findings import modifiers, subgroups
from dashboard.findings.finding import Finding
from dashboard.findings.who_benefits import leading, leading_pair
from dashboard.widgets import cautions, choice, finding
from dashboard.widgets.measure import choose_measure
from dashboard.wording import covariates, escape
from dashboard.wording.notices import DISCLAIMER
from dashboard.wording.validation import heterogeneity_verdict
from engine.analysis.measures import Measure
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.subgroups import extremes, subgroups_by
from engine.posterior.fit import Fit


def render() -> None:
    st.title("Who benefits")
    fit = session.require_fit()
    opening = st.container(gap="xsmall")
    measure = choose_measure(fit)
    ranking = modifiers.ranking(fit, measure)
    with opening:
        finding.answer(ranking.headline)
        if ranking.figure is not None:
            st.markdown(escape.markdown(heterogeneity_verdict(fit) or ranking.detail[0]))
        cautions.show_concerns(fit)
        finding.warn(ranking.warnings)
    if ranking.figure is None:
        session.link("model", "Go to Model")
        return
    names = ["Ranking", *VIEWS]
    first, *others = st.tabs(names, key=session.remembered("who_view", names[0]), on_change="rerun")
    if first.open:
        with first:
            finding.chart(ranking.figure, ranking.key, ranking.headline)
            finding.table(ranking.table)
            finding.explain(ranking.detail[0 if heterogeneity_verdict(fit) else 1 :])
    for tab, view in zip(others, VIEWS.values(), strict=True):
        if tab.open:
            with tab, session.errors_shown():
                view(fit, measure)
    st.caption(DISCLAIMER)


def _show(fit: Fit, measure: Measure, found: Finding) -> None:
    """A finding, without the warning that the top of the page has already given."""
    given = modifiers.scale_warnings(fit, measure)
    finding.show(replace(found, warnings=tuple(text for text in found.warnings if text not in given)))


def _covariate(fit: Fit, measure: Measure, label: str, default: int, but: int | None = None) -> int:
    """Chosen by name, since positions change when the model's covariates do."""
    names, titles = [covariate.name for covariate in fit.trial.covariates], covariates.titles(fit.trial)
    options = {names[m.column]: titles[m.column] for m in rank_modifiers(fit, measure) if m.column != but}
    usual = names[default] if names[default] in options else next(iter(options))
    return names.index(choice.one(label, f"dependence_{label}", options, usual))


def _one_covariate(fit: Fit, measure: Measure) -> None:
    controls, result = st.columns([1, 4], gap="medium")
    with controls:
        column = _covariate(fit, measure, "Covariate", leading(fit, measure)[0])
    with result:
        _show(fit, measure, modifiers.dependence(fit, measure, column))


def _two_covariates(fit: Fit, measure: Measure) -> None:
    if len(leading(fit, measure)) < 2:
        st.info("This map needs two covariates that vary, and the model has one.")
        return
    first, second = leading_pair(fit, measure)
    controls, result = st.columns([1, 4], gap="medium")
    with controls:
        across = _covariate(fit, measure, "Across", first)
        up = _covariate(fit, measure, "Up", second, but=across)
    with result:
        _show(fit, measure, modifiers.dependence(fit, measure, across, up))


def _columns(fit: Fit) -> dict[str, str]:
    return {column.name: covariates.title(fit.trial, column) for column in fit.trial.groupable}


def _subgroups(fit: Fit, measure: Measure) -> None:
    usual = [fit.trial.covariates[column].name for column in leading(fit, measure)]
    controls, result = st.columns([1, 4], gap="medium")
    with controls:
        names = choice.several("Subgroups by", "subgroups", _columns(fit), usual, max_selections=12)
    with result:
        if names:
            _show(fit, measure, subgroups.by_columns(fit, measure, names))
        else:
            st.info("Choose a column to see its subgroups. A number is cut into thirds.")


def _contrast(fit: Fit, measure: Measure) -> None:
    usual = fit.trial.covariates[leading(fit, measure)[0]].name
    controls, result = st.columns([1, 4], gap="medium")
    with controls:
        name = choice.one("Column", "contrast_column", _columns(fit), usual)
        labels = {label: label for label in subgroups_by(fit, measure, name)}
        most, least = extremes(fit, measure, name)
        first = choice.one("First subgroup", f"contrast_first_{name}", labels, most)
        second = choice.one("Second subgroup", f"contrast_second_{name}", labels, least)
    with result:
        if first == second:
            st.info("Choose two different subgroups.")
        else:
            _show(fit, measure, subgroups.contrast(fit, measure, name, first, second))


VIEWS = {
    "One covariate": _one_covariate,
    "Two covariates": _two_covariates,
    "Subgroups": _subgroups,
    "Compare two": _contrast,
    "Rules": lambda fit, measure: _show(fit, measure, subgroups.rules(fit, measure)),
    "Regression": lambda fit, measure: _show(fit, measure, modifiers.regression(fit, measure)),
}
