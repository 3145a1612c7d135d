"""The parts of pages that show all of a trial's arms and endpoints at once."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from dashboard.questions.finding import Finding
from dashboard.questions.whole_trial import benefit_and_harm, overview
from dashboard.shell import origin, session
from dashboard.widgets import answers, finding
from dashboard.widgets.measure import choose_horizon
from dashboard.wording.analyses import endpoint_title
from dashboard.wording.escape import markdown
from dashboard.wording.outcomes import sentence_case
from engine.analysis.diagnostics import convergence, longer_run
from engine.analysis.whole_trial import comparisons
from engine.analysis.whole_trial.comparisons import Result
from engine.posterior.whole_fit import Comparison, WholeFit

ACROSS = 2  # endpoints side by side
BADGES = {1: "green", -1: "red", 0: "gray"}


def choose_horizons(whole: WholeFit) -> tuple[float, ...]:
    """One for each endpoint, from one control: that of the first endpoint with a time."""
    timed = next((at for at, endpoint in enumerate(whole.trial.endpoints) if endpoint.has_time), 0)
    with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
        return comparisons.horizons(whole, choose_horizon(whole.comparison(timed).trial))


def show_warnings(whole: WholeFit, horizons: Sequence[float]) -> None:
    if session.shows_quick_look() or not (warnings := overview.warnings(whole, horizons)):
        return
    fits = (whole.comparison(*each) for each in whole.comparisons)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.container().warning("  \n".join(map(markdown, warnings)), icon=":material/warning:")
        unfinished = next((fit for fit in fits if not convergence(fit).converged), None)
        if unfinished is not None and st.button("Run longer", key="run-all-longer"):
            session.refit(**longer_run(unfinished))


def in_columns(count: int) -> list[st.delta_generator.DeltaGenerator]:
    """A place for each endpoint."""
    across = min(count, ACROSS)
    return [column for _ in range(0, count, across) for column in st.columns(across, gap="medium")][:count]


def show_overview(whole: WholeFit) -> None:
    top, body = st.container(gap="xsmall"), st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        horizons = choose_horizons(whole)
        _offer_any_pair(whole)
    results, curves = comparisons.results(whole, horizons), overview.curves(whole, horizons)
    with top:
        found = overview.answers(whole, results)
        validating = answers.validate_unasked({each: whole.comparison(*each) for each in whole.comparisons})
        answers.show(found, partial(show_warnings, whole, horizons), validating)
    with body:
        for at, column in enumerate(in_columns(len(curves))):
            with column:
                _endpoint(
                    whole, [result for result in results if result.comparison.endpoint == at], curves[at]
                )
        finding.explain(overview.about_competing(whole))
        if len(curves) > 1 and whole.trial.covariates:
            _show_by_risk(whole, horizons)


def _endpoint(whole: WholeFit, results: Sequence[Result], curves: Finding) -> None:
    endpoint = whole.trial.endpoints[results[0].comparison.endpoint]
    st.markdown(f"##### {markdown(endpoint_title(endpoint))}")
    finding.chart(curves.figure, curves.key, curves.headline)
    for result in results:
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                arm = markdown(whole.trial.arms[result.comparison.treated])
                st.markdown(
                    f"**{arm}** :{BADGES[result.verdict]}-badge[{overview.verdict(result)}]", width="stretch"
                )
                key = "open-" + "-".join(map(str, result.comparison))
                st.button(
                    "Details",
                    key=key,
                    on_click=_open,
                    args=(result.comparison,),
                    icon=":material/arrow_forward:",
                    icon_position="right",
                )
            lines = (
                sentence_case(overview.observed_shares(whole, result)),
                f"{overview.observed_effect(whole, result)}; {overview.adjusted_p(result)}",
            )
            st.markdown("  \n".join(map(markdown, lines)))


def _show_by_risk(whole: WholeFit, horizons: Sequence[float]) -> None:
    """Open from the start where the trial has a harm to set against a benefit."""
    has_harm = benefit_and_harm.has_harm(whole)
    title = benefit_and_harm.TOPIC if has_harm else "Every endpoint by risk"
    fold = st.expander(title, key=session.remembered("unfolded_by_risk", has_harm), on_change="rerun")
    if fold.open:
        with fold:
            found = benefit_and_harm.by_risk(whole, horizons)
            for each in found:
                finding.show(each)
            if not found:
                st.info("These patients cannot be sorted by baseline risk.")


def _open(comparison: Comparison | None) -> None:
    session.workspace().comparison = comparison


def _offer_any_pair(whole: WholeFit) -> None:
    names = origin.comparison_names(whole)
    st.selectbox(
        "Compare any two arms",
        list(names),
        None,
        names.__getitem__,
        key="any-pair",
        on_change=lambda: _open(st.session_state["any-pair"]),
        placeholder="Choose a comparison",
        width=origin.CHOOSER_WIDTH,
    )
