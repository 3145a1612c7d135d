"""Where a result comes from: its data and comparison at the top of the page, and its model at the foot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import streamlit as st

from dashboard.shell import address, navigation
from dashboard.shell.widget_state import tab
from dashboard.wording.analyses import describe_comparison, describe_settings, describe_trial, kind_of
from dashboard.wording.escape import markdown
from dashboard.wording.models import ASSUMPTIONS, SOURCE, model_name, why_each_leads, why_it_leads

if TYPE_CHECKING:
    from engine import Fit, Settings, Trial, WholeFit, WholeTrial
    from engine.posterior.whole_fit import Comparison

CHOOSER_WIDTH = 460
FOOT = "Model and settings"


class _Foot(NamedTuple):
    names: dict[str, str]  # of the models on offer, the one that leads first
    reason: str
    settings: str


def of_fit(leader: Fit, models: Sequence[str] = ()) -> Fit:
    """The fit whose model the user has chosen. `models` are those on offer, if not the fit's own."""
    fits = {leader.settings.model: leader, **leader.alternatives}
    fit = fits.get(_chosen(models or list(fits)), leader)
    tab().model = fit.settings.model
    _introduce(fit.trial, fit.settings, models or list(fits), why_it_leads(leader))
    return fit


def of_comparison(whole: WholeFit) -> Fit:
    with st.container(horizontal=True, vertical_alignment="center"):
        comparison = choose_comparison(whole)
        if st.button("All arms and endpoints", icon=":material/arrow_back:", type="tertiary"):
            address.workspace().comparison = None
            st.switch_page(navigation.page("results"))
    return of_fit(whole.comparison(*comparison), _models(whole))


def of_whole(whole: WholeFit) -> WholeFit:
    models = _models(whole)
    shown = whole.led_by(_chosen(models))
    _introduce(whole.trial, shown.settings, models, why_each_leads(whole))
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


def show_foot() -> None:
    """The model switch, the reason for the choice and the settings, if this page showed a result."""
    foot: _Foot | None = st.session_state.pop(FOOT, None)
    if foot is None:
        return
    views, models = address.workspace().views, list(foot.names)
    fold = st.expander(FOOT, key=tab().widget_key(views, "unfolded_model", False), on_change="rerun")
    if not fold.open:
        return
    with fold:
        if len(models) > 1:
            st.radio(
                "Model shown, on every page",
                models,
                format_func=foot.names.__getitem__,
                captions=[ASSUMPTIONS[model] for model in models],
                key=tab().widget_key(views, _switch_name(), models[0]),
                help=markdown(SOURCE),
            )
        st.caption(markdown(f"{foot.reason} Shown: {foot.settings}."))


def _models(whole: WholeFit) -> list[str]:
    """Where different models lead on different endpoints, "auto" stands for each one's own."""
    leaders = [whole.comparison(at) for at in range(len(whole.trial.endpoints))]
    choosing = [fit for fit in leaders if fit.alternatives]
    if not choosing:
        return [whole.settings.model]
    models = [choosing[0].settings.model, *choosing[0].alternatives]
    return models if all(fit.settings.model == models[0] for fit in choosing) else ["auto", *models]


def _switch_name() -> str:
    return f"model_of_{tab().fit_key}"


def _chosen(models: Sequence[str]) -> str:
    chosen = address.workspace().views.values.get(_switch_name())
    return str(chosen) if chosen in models else models[0]


def _introduce(trial: Trial | WholeTrial, settings: Settings, models: Sequence[str], reason: str) -> None:
    """Only a model that the user has put in the leader's place is named at the top."""
    kind = kind_of(trial)
    models = models if kind == "time" else models[:1]  # only a time to an event has models to choose between
    chosen = _chosen(models)
    switched = "" if chosen == models[0] else f" · {model_name(chosen, kind)}, by your choice"
    st.caption(markdown(describe_trial(trial) + switched))
    names = {model: model_name(model, kind) for model in models}
    st.session_state[FOOT] = _Foot(names, reason, describe_settings(settings, kind))
