"""The lines at the top of a result: which data, comparison and model it shows, and the switches for those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import streamlit as st

from dashboard.shell import address, navigation
from dashboard.shell.widget_state import tab
from dashboard.wording.analyses import describe_comparison, describe_settings, describe_trial
from dashboard.wording.escape import markdown
from dashboard.wording.models import MODEL_NAMES, why_each_leads, why_it_leads

if TYPE_CHECKING:
    from engine import Fit, WholeFit
    from engine.posterior.whole_fit import Comparison

CHOOSER_WIDTH = 460


def of_fit(leader: Fit, models: Sequence[str] = ()) -> Fit:
    """The fit whose model the user has chosen. `models` are those on the switch, if not the fit's own."""
    fits, line = {leader.settings.model: leader, **leader.alternatives}, st.empty()
    fit = fits.get(_switch(models or list(fits), why_it_leads(leader)), leader)
    tab().model = fit.settings.model
    line.caption(markdown(f"{describe_trial(fit.trial)} · {describe_settings(fit.settings)}"))
    return fit


def of_comparison(whole: WholeFit) -> Fit:
    with st.container(horizontal=True, vertical_alignment="center"):
        comparison = choose_comparison(whole)
        if st.button("All arms and endpoints", icon=":material/arrow_back:", type="tertiary"):
            address.workspace().comparison = None
            st.switch_page(navigation.page("results"))
    return of_fit(whole.comparison(*comparison), _models(whole))


def of_whole(whole: WholeFit) -> WholeFit:
    line, models = st.empty(), _models(whole)
    shown = whole.led_by(_switch(models, why_each_leads(whole)))
    line.caption(markdown(f"{describe_trial(whole.trial)} · {describe_settings(shown.settings)}"))
    return shown


def comparison_names(whole: WholeFit) -> dict[Comparison, str]:
    return {each: describe_comparison(whole.trial.comparison(*each)) for each in whole.every_comparison}


def choose_comparison(whole: WholeFit) -> Comparison:
    """Any two arms on any endpoint. The choice holds on every page."""
    space, names = address.workspace(), comparison_names(whole)
    shown = next((each for each in names if each == space.comparison), whole.comparisons[0])
    key = f"comparison-{tab().fit_key}-{shown}"  # a new widget whenever something else has made the choice
    st.selectbox(
        "Comparison",
        list(names),
        list(names).index(shown),
        names.__getitem__,
        key=key,
        on_change=lambda: setattr(space, "comparison", st.session_state[key]),
        label_visibility="collapsed",
        width=CHOOSER_WIDTH,
    )
    tab().comparison = shown
    return shown


def _models(whole: WholeFit) -> list[str]:
    """Where different models lead on different endpoints, "auto" stands for each one's own."""
    leaders = [whole.comparison(at) for at in range(len(whole.trial.endpoints))]
    models = [leaders[0].settings.model, *leaders[0].alternatives]
    return models if all(fit.settings.model == models[0] for fit in leaders) else ["auto", *models]


def _switch(models: Sequence[str], reason: str) -> str:
    if len(models) == 1:
        return models[0]
    with st.container(horizontal=True, vertical_alignment="center", key="model-switch"):
        chosen = st.segmented_control(
            "Model shown",
            models,
            format_func=MODEL_NAMES.__getitem__,
            key=tab().widget_key(address.workspace().views, f"model_of_{tab().fit_key}", models[0]),
            required=True,
            label_visibility="collapsed",
        )
        st.caption(markdown(reason))
    return chosen or models[0]
