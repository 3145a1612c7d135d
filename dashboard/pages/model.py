"""Model: choose the covariates and settings, and run the fit."""

import numpy as np
import streamlit as st

from dashboard.shell import session
from dashboard.widgets import settings
from dashboard.widgets.scheduler import choose_scheduler
from dashboard.wording import covariates
from dashboard.wording.analyses import describe_trial, kind_of
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count
from dashboard.work import choices
from dashboard.work.cache import fit_key
from engine import Trial, WholeTrial
from engine.data.tables.text import listing


def render() -> None:
    st.title("Model")
    trial = session.trial()
    if trial is None:
        session.send_back()
    top, running = st.container(), st.container()
    left, right = st.columns(2, border=True)
    with left:
        _choose_covariates(trial)
    with right:
        settings.choose_model(kind_of(trial))
        settings.choose_priors()
        settings.choose_run_length()
    with st.expander("Seed and other settings"):
        settings.choose_sampler()
        choose_scheduler()
    with top, session.errors_shown():
        _run_button(trial)
    with running:
        session.show_fits()


def _choose_covariates(trial: Trial | WholeTrial) -> None:
    labels = {column.name: covariates.title(trial, column) for column in trial.groupable}
    names = st.multiselect(
        "Covariates",
        list(labels),
        format_func=labels.__getitem__,
        placeholder="None",
        wrap=True,
        key=session.remembered(choices.COVARIATES, choices.covariate_names(trial)),
    )
    st.caption(
        "What was known about each patient at randomisation. The model looks among these for who benefits. "
        "Anything measured later would bias it."
    )
    if design := [labels[name] for name in trial.always_modelled if name not in names]:
        st.caption(markdown(f"Always in the model, by the trial's design or plan: {listing(design)}."))
    elif not names:
        st.info(
            "With no covariates the model gives one effect for all patients, and cannot say who benefits."
        )
    lacking = np.zeros(len(trial), bool)
    for name in names:
        lacking |= np.isnan(trial.column(name)[1])
    if lacking.any():
        st.checkbox(
            f"Leave out the {count(int(lacking.sum()), 'patient')} with a missing value",
            key=session.remembered(choices.COMPLETE_CASES, False),
            help="The model can use patients with missing values, so this is rarely needed.",
        )


def _run_button(loaded: Trial | WholeTrial) -> None:
    space = session.workspace()
    trial = choices.chosen_trial(loaded, space.inputs.values)
    chosen = choices.chosen_settings(space.inputs.values)
    done = space.store.entry(fit_key(trial, chosen)) is not None
    advice = "Already fitted: Run opens it at once." if done else "The defaults suit most trials."
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{markdown(describe_trial(trial))}.** {advice}", width="stretch")
        pressed = st.button("Run", type="primary", key="run", width=140)
    if pressed and space.run(trial, chosen):
        session.go("results")
