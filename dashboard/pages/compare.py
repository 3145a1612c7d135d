"""Compare: two fits of one trial side by side."""

import streamlit as st

from dashboard.questions.checks.concerns import concerns
from dashboard.questions.compare.two_fits import NAMES, compare_fits
from dashboard.shell import session
from dashboard.widgets import finding
from dashboard.widgets.measure import choose_measure
from dashboard.wording.escape import markdown
from dashboard.wording.models import MODEL_NAMES
from dashboard.wording.notices import DISCLAIMER
from dashboard.work.store import Entry


def render() -> None:
    st.title("Compare")
    space = session.workspace()
    fit = session.require_fit()
    opened = space.store.entry(session.shown_key())
    others = [entry for entry in space.store.entries() if opened and opened.is_comparable_with(entry)]
    if opened is None or not (others or fit.alternatives):
        if not space.busy:
            st.info("There is only one fit of this trial. Change a setting or a covariate, and run it again.")
            session.link("model", "Go to Model")
        return
    other = _choose_other(opened, others, list(fit.alternatives))
    fits = fit, fit.alternatives.get(other) or space.store.load(other)
    measure = choose_measure(*fits)
    summary, *charts = compare_fits(*fits, measure)
    finding.show(summary)
    for column, chart in zip(st.columns(2, gap="medium"), charts, strict=True):
        with column:
            finding.show(chart)
    for name, each in zip(NAMES, fits, strict=True):
        finding.warn(tuple(f"{name}: {concern}" for concern in concerns(each)))
    st.caption(DISCLAIMER)


def _choose_other(opened: Entry, others: list[Entry], models: list[str]) -> str:
    """The key of another analysis, or the name of the open one's other model."""
    space = session.workspace()
    labels = {entry.key: f"{entry.name} · {entry.description}" for entry in others}
    labels = {model: f"{MODEL_NAMES[model]}, from the same run" for model in models} | labels
    usual = space.previous_key if space.previous_key in labels else next(iter(labels))
    choice = f"compare.{opened.key}"
    if session.kept(choice) not in labels:
        session.keep(choice, usual)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        other = st.selectbox(
            f"Fit A is the open analysis, **{markdown(opened.name)}**. Fit B is",
            list(labels),
            format_func=labels.__getitem__,
            key=session.remembered(choice, usual),
        )
        if other not in models and st.button("Swap", help="Open fit B, so that the other pages show it."):
            space.open(other)
            session.keep(f"compare.{other}", opened.key)
            st.rerun()
    return other
