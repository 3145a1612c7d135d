"""The scale, horizon and grouping controls, which keep their values from page to page."""

import streamlit as st

from dashboard.shell import session
from dashboard.widgets import choice
from dashboard.wording import covariates, escape, numbers, scales
from dashboard.wording.outcomes import words
from engine.analysis.measures import (
    Measure,
    Scale,
    default_horizon,
    default_threshold,
    follow_up_limit,
    scales_of,
)
from engine.data.trial import Trial
from engine.posterior.fit import Fit

CONTROL_WIDTH = 266  # that of the horizon and its unit together
MOST_GROUPS = 12  # more cannot be told apart on one chart


def choose_measure(fit: Fit, *others: Fit) -> Measure:
    """On a scale that all these fits have."""
    trial = fit.trial
    offered = [scale for scale in scales_of(fit) if all(scale in scales_of(other) for other in others)]
    with st.container(horizontal=True, vertical_alignment="bottom", width="content"):
        scale = choice.one(
            "Scale",
            "scale",
            {scale: scales.scale_name(trial, scale) for scale in offered},
            offered[0] if len(offered) == len(scales_of(fit)) else Scale.HAZARD_RATIO,
            help="Ratios are relative. Gains are absolute, so they also depend on a patient's risk.",
            width=CONTROL_WIDTH,
        )
        threshold = _choose_threshold(trial) if scale == Scale.THRESHOLD_GAIN else None
        return Measure(scale, choose_horizon(trial), threshold)


def _choose_threshold(trial: Trial) -> float:
    unit = f" ({trial.outcome_unit})" if trial.outcome_unit else ""
    return st.number_input(
        escape.widget_label(f"Threshold{unit}"),
        step=10.0 ** (1 - words(trial).decimals),
        format="%g",
        key=session.remembered(f"threshold_of_{trial.event_name}", float(default_threshold(trial))),
        help=f"A patient passes with this value or a {trial.better} one. It starts at the trial's median.",
        width=CONTROL_WIDTH,
    )


def choose_horizon(trial: Trial) -> float:
    """A time in the trial's own unit, which may be typed in months or years. Without time, no control."""
    if not trial.has_time:
        return default_horizon(trial)
    sizes = _unit_sizes(trial)
    usual = default_horizon(trial)
    usual_unit = "years" if "years" in sizes and usual >= 0.99 * sizes["years"] else next(iter(sizes))
    name = f"horizon_{trial.time_unit}"  # a trial's endpoints may be in different units
    unit_key = session.remembered(f"{name}_unit", usual_unit)
    amount_key = session.remembered(f"{name}_amount", _in_unit(usual, sizes[usual_unit]))

    def convert() -> None:
        size = sizes[st.session_state[unit_key]]
        st.session_state[amount_key] = _in_unit(session.kept(name, usual), size)

    limit = numbers.duration(trial, follow_up_limit(trial))
    amount = st.number_input(
        "Horizon",
        step=1.0 if usual >= 1 else usual / 10,
        format="%g",
        key=amount_key,
        help=escape.markdown(f"When gains and the hazard ratio are read. Follow-up supports up to {limit}."),
        width=130,
    )
    unit = st.selectbox("Unit", list(sizes), key=unit_key, on_change=convert, width=120)
    horizon = amount * sizes[unit]
    if horizon <= 0:
        horizon = usual
        st.error(escape.markdown(f"The horizon must be above zero. Showing {numbers.horizon(trial, usual)}."))
    elif trial.time_unit == "days" and unit != "days":
        horizon = max(1.0, float(int(horizon + 0.49)))  # whole days: 2 years are 730, and 3 are 1,096
    session.keep(name, horizon)
    return horizon


def choose_grouping(trial: Trial) -> str | None:
    """A baseline column to split results by, if the user wants one."""
    names = {c.name: covariates.title(trial, c) for c in trial.groupable if len(c.levels) <= MOST_GROUPS}
    if not names:
        return None
    key = session.remembered("grouping", "")
    if st.session_state[key] not in names:
        st.session_state[key] = ""
    name = st.selectbox(
        "Split by",
        ["", *names],
        format_func=lambda name: names.get(name, "Nothing"),
        key=key,
        help="A number is cut into thirds. A column that is not in the model shows only the "
        "differences that the model's covariates carry.",
        width=CONTROL_WIDTH,
    )
    return name or None


def _unit_sizes(trial: Trial) -> dict[str, float]:
    """The units on offer, each measured in the trial's own, which comes first."""
    sizes = {numbers.time_unit(trial): 1.0}
    if year := numbers.UNITS_A_YEAR.get(trial.time_unit):
        sizes |= {"months": year / 12, "years": year}
    return sizes


def _in_unit(time: float, size: float) -> float:
    return time if size == 1 else float(f"{time / size:.2g}" if time < 10 * size else f"{time / size:.0f}")
