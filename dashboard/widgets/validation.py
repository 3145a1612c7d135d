"""The checks that refit the model, each a background job."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st

from dashboard.questions.refitting.analyses import of_check
from dashboard.questions.refitting.tuning import DENSITY, ranked, settings_name
from dashboard.shell import session
from dashboard.widgets import finding, second_trial
from dashboard.widgets.measure import choose_horizon
from dashboard.widgets.scheduler import choose_scheduler
from dashboard.wording import escape, numbers
from dashboard.wording.analyses import time_left
from engine.errors import InputError
from engine.validation import held_out, null_calibration, tuning
from engine.validation.records import HELD_OUT, NULL_CALIBRATION, SECOND_TRIAL, TUNING, Tuning
from engine.validation.refits import Runner

if TYPE_CHECKING:
    from engine.posterior.fit import Fit


def render(fit: Fit) -> None:
    sections = {
        "Do the predictions hold for new patients?": _held_out,
        "How much would the estimates vary by chance?": _null_calibration,
        "Do they hold in a second trial?": _second_trial,
        "Would other settings predict better?": _tuning,
    }
    for question, section in sections.items():
        st.subheader(question, anchor=False)
        section(fit)
    with st.expander("Run these checks on a cluster", expanded=session.scheduler() is not None):
        choose_scheduler()


def _null_calibration(fit: Fit) -> None:
    st.caption("Null calibration refits the model on trials like this one, but with the same effect for all.")
    if _suitable(partial(null_calibration.require_suitable, fit.trial)):
        if NULL_CALIBRATION not in fit.checks:  # it is seeded, so a second run would give the same answer
            work = partial(null_calibration.calibrate, fit)
            _offer(NULL_CALIBRATION, "Run null calibration", null_calibration.seconds_needed(fit), work)
        _show(fit, NULL_CALIBRATION)


def _held_out(fit: Fit) -> None:
    left_out = "their study" if held_out.leaves_out_studies(fit.trial) else "their part of the trial"
    st.caption(f"Held-out validation predicts each patient from a fit that left out {left_out}.")
    if not _suitable(partial(held_out.require_suitable, fit.trial)):
        return
    with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
        horizon = choose_horizon(fit.trial)
    done_at = fit.checks[HELD_OUT]["horizon"] if HELD_OUT in fit.checks else None
    if horizon != done_at:
        offer_held_out(fit, "Run held-out validation", horizon)
        if done_at is not None:
            st.info(escape.markdown(f"The results below are for {numbers.horizon(fit.trial, done_at)}."))
    _show(fit, HELD_OUT)


def offer_held_out(fit: Fit, label: str, horizon: float) -> None:
    if _suitable(partial(held_out.usable_horizon, fit.trial, horizon)):
        work = partial(held_out.validate, fit, horizon=horizon)
        _offer(HELD_OUT, label, held_out.seconds_needed(fit), work)


def _second_trial(fit: Fit) -> None:
    second_trial.offer(fit)
    _show(fit, SECOND_TRIAL)


def _tuning(fit: Fit) -> None:
    st.caption("Tuning compares settings of the model by how well they predict patients who were left out.")
    if not _suitable(partial(tuning.require_suitable, fit.trial)):
        return
    grid_names = {name: f"{name.capitalize()}: {len(grid)} settings" for name, grid in tuning.GRIDS.items()}
    with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
        grid_key, folds_key = session.remembered("grid", "small"), session.remembered("folds", tuning.FOLDS)
        grid = st.selectbox(
            "Grid", list(grid_names), format_func=grid_names.__getitem__, key=grid_key, width=210
        )
        folds = st.number_input("Folds", 2, tuning.MOST_FOLDS, key=folds_key, width=130)
    work = partial(tuning.tune, fit.trial, fit.settings, grid=grid, folds=folds)
    _offer(TUNING, "Run tuning", tuning.seconds_needed(fit.trial, fit.settings, grid, folds), work)
    _show(fit, TUNING)
    if TUNING in fit.checks:
        _offer_settings(fit.checks[TUNING])


def _offer_settings(result: Tuning) -> None:
    def name(position: int) -> str:
        marks = [mark for mark in ("current", "recommended") if result[mark] == position]
        return settings_name(result, result["candidates"][position]) + (
            f" ({', '.join(marks)})" if marks else ""
        )

    order = ranked(result, DENSITY)
    with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
        position = st.selectbox(
            "Settings, best first", order, order.index(result["recommended"]), format_func=name, width=400
        )
        if st.button(
            "Use these settings", disabled=position == result["current"], help="Fits the trial again."
        ):
            chosen = result["candidates"][position]
            session.refit(q=chosen["q"], k=chosen["k"], trees=chosen["trees"])


def _suitable(require: Callable[[], object]) -> bool:
    try:
        require()
    except InputError as error:
        st.info(escape.markdown(error))
        return False
    return True


def _offer(name: str, label: str, seconds: float, work: Callable[[Runner], Any]) -> None:
    """The job's progress while it runs, and otherwise the button that starts it."""
    if session.show_job(name):
        return
    scheduler = session.scheduler()
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button(label, icon=":material/play_arrow:"):
            session.start_job(name, lambda progress, cancel: work(Runner(scheduler, progress, cancel)))
            st.rerun()
        note = f"Takes {time_left(seconds).removesuffix(' left')} on this machine."
        if scheduler:
            note += f" This run sends patient data to the cluster at {scheduler} instead."
        st.caption(escape.markdown(note))


def _show(fit: Fit, name: str) -> None:
    for each in of_check(fit, name):
        finding.show(each)
