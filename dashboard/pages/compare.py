"""Compare: several comparisons together, or two fits of one side by side."""

from typing import Any

import streamlit as st

from dashboard.questions.checks.concerns import concerns
from dashboard.questions.compare.together import together
from dashboard.questions.compare.two_fits import NAMES, compare_fits
from dashboard.questions.mixed_kinds import of_leading_kind
from dashboard.shell import origin, session
from dashboard.widgets import choice, finding
from dashboard.widgets.measure import choose_measure
from dashboard.wording.analyses import describe_comparison
from dashboard.wording.escape import markdown
from dashboard.wording.models import MODEL_NAMES
from dashboard.wording.notices import DISCLAIMER
from dashboard.work.store import Entry
from engine import Fit, WholeFit

TOGETHER, TWO_FITS = "Comparisons together", "Two fits of one comparison"
USUALLY_TOGETHER = 4  # analyses; each must be read from disk


def render() -> None:
    st.title("Compare")
    space = session.workspace()
    analysis, opened = session.require_analysis(), space.store.entry(session.shown_key())
    same_file = {
        entry.origin: entry
        for entry in reversed(space.store.entries())
        if opened and opened.shares_file_with(entry)
    }
    if isinstance(analysis, WholeFit) or same_file:
        key = session.remembered("compare_what", TOGETHER if isinstance(analysis, WholeFit) else TWO_FITS)
        if (
            st.segmented_control(
                "Compare", (TOGETHER, TWO_FITS), key=key, required=True, label_visibility="collapsed"
            )
            == TOGETHER
        ):
            _together(analysis, list(same_file.values()))
            st.caption(DISCLAIMER)
            return
    fit = session.introduce(analysis)
    others = [entry for entry in space.store.entries() if opened and opened.is_comparable_with(entry)]
    if opened is None or not (others or fit.alternatives):
        if not space.busy:
            st.info("There is only one fit of this trial. Change a setting or a covariate, and run it again.")
            session.link("model", "Go to Model")
        return
    other = _choose_other(opened, others, list(fit.alternatives))
    fits = fit, fit.alternatives.get(other) or _same_comparison(fit, space.store.load(other))
    measure = choose_measure(*fits)
    summary, *charts = compare_fits(*fits, measure)
    finding.show(summary)
    for column, chart in zip(st.columns(2, gap="medium"), charts, strict=True):
        with column:
            finding.show(chart)
    for name, each in zip(NAMES, fits, strict=True):
        finding.warn(tuple(f"{name}: {concern}" for concern in concerns(each)))
    st.caption(DISCLAIMER)


def _together(analysis: Fit | WholeFit, others: list[Entry]) -> None:
    """This analysis's comparisons, and those of other analyses of the same file."""
    shown = session.introduce(analysis) if isinstance(analysis, Fit) else session.introduce_whole(analysis)
    options: dict[Any, str] = {entry.key: entry.origin.partition(": ")[2] for entry in others}
    if isinstance(shown, WholeFit):
        options, usual = origin.comparison_names(shown) | options, list[Any](shown.comparisons)
    else:
        options, usual = {"": describe_comparison(shown.trial)} | options, ["", *options][:USUALLY_TOGETHER]
    fits: list[Fit] = []
    for each in choice.several("Comparisons", f"together.{session.shown_key()}", options, usual):
        if isinstance(shown, WholeFit) and not isinstance(each, str):
            fits.append(shown.comparison(*each))
        else:
            other = session.workspace().store.load(each) if each else shown
            fits += [other] if isinstance(other, Fit) else [other.comparison(*c) for c in other.comparisons]
    if len({fit.trial.time_unit for fit in fits if fit.trial.has_time}) > 1:
        st.info("These comparisons' times are in different units, so they share no scale. Leave some out.")
    elif fits:
        for found in together(fits, choose_measure(*of_leading_kind(fits))):
            finding.show(found)


def _same_comparison(fit: Fit, other: Fit | WholeFit) -> Fit:
    if isinstance(other, Fit):
        return other
    return other.comparison(*other.every_comparison[fit.number - 1])


def _choose_other(opened: Entry, others: list[Entry], models: list[str]) -> str:
    """The key of another analysis, or the name of the open one's other model."""
    space = session.workspace()
    labels = {entry.key: f"{entry.name} · {entry.description}" for entry in others}
    labels = {model: f"{MODEL_NAMES[model]}, from the same run" for model in models} | labels
    usual = space.previous_key if space.previous_key in labels else next(iter(labels))
    name = f"compare.{opened.key}"
    if session.kept(name) not in labels:
        session.keep(name, usual)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        other = st.selectbox(
            f"Fit A is the open analysis, **{markdown(opened.name)}**. Fit B is",
            list(labels),
            format_func=labels.__getitem__,
            key=session.remembered(name, usual),
        )
        if other not in models and st.button("Swap", help="Open fit B, so that the other pages show it."):
            space.open(other)
            session.keep(f"compare.{other}", opened.key)
            st.rerun()
    return other
