"""What the Data page shows of the trial that it read."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard.questions.finding import Finding
from dashboard.questions.population.analyses import POPULATION
from dashboard.questions.view import TrialView
from dashboard.widgets.data_controls import once, pick
from dashboard.wording.analyses import with_role
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count, number
from engine import Trial
from engine.analysis.measures import default_horizon
from engine.data import WholeTrial
from engine.data.description import all_excluded, all_warnings, endpoint_totals
from engine.data.tables.text import listing, quote, quotes, without_flags


def _of_comparison(trial: Trial) -> list[Finding]:
    return POPULATION.findings(TrialView(trial=trial, horizon=default_horizon(trial)))


def _totals(arm: dict[str, Any]) -> dict[str, str]:
    """An arm's row for one endpoint, of any kind."""
    row = {"Patients": f"{arm['patients']:,}"} | ({"Events": f"{arm['events']:,}"} if "events" in arm else {})
    if "competing_events" in arm:
        row["Competing events"] = f"{arm['competing_events']:,}"
    if "total_time" in arm:
        row["Censored"] = f"{arm['patients'] - arm['events'] - arm.get('competing_events', 0):,}"
    if "sd" in arm:
        row["Mean"] = number(arm["mean"])
    return row | ({"No outcome": f"{arm['missing']:,}"} if arm.get("missing") else {})


def _of_whole(whole: WholeTrial) -> Finding:
    rows = [
        {"Endpoint": endpoint.name, "Arm": with_role(label, "control") if label == whole.arms[0] else label}
        | _totals(arm)
        for endpoint, totals in zip(whole.endpoints, endpoint_totals(whole), strict=True)
        for label, arm in zip(whole.arms, totals["arms"], strict=True)
    ]
    followed = listing(endpoint.name for endpoint in whole.endpoints)
    left_out = [f"Left out {count(left['rows'], 'row')}: {left['reason']}." for left in all_excluded(whole)]
    return Finding(
        "patients",
        "Patients",
        f"{count(len(whole), 'patient')} in {len(whole.arms)} arms, followed for {followed}.",
        tuple(left_out or ["No row was left out."]),
        table=pd.DataFrame(rows).fillna(""),
        warnings=tuple(all_warnings(whole)),
    )


def enrolment(trial: Trial | WholeTrial) -> Finding:
    if isinstance(trial, WholeTrial):
        return once("enrolment", trial, lambda: _of_whole(trial))
    return once("findings", trial, lambda: _of_comparison(trial))[0]


def show_design(trial: Trial | WholeTrial) -> None:
    parts = [f"Randomised within strata of {quotes(trial.strata)}."] if trial.strata else []
    if trial.study:
        parts.append(
            f"Pooled from {len(trial.column(trial.study)[0].levels)} studies ({quote(trial.study)})."
        )
    if trial.clusters is not None:
        parts.append(
            f"Analysed in {count(int(trial.clusters.max()) + 1, 'cluster')} ({quote(trial.cluster)})."
        )
        if len(set(zip(trial.clusters, trial.arm, strict=True))) > trial.clusters.max() + 1:
            parts.append("Each row, such as one eye, is counted as a patient.")
    if parts:
        st.markdown(markdown(" ".join(parts)))


def show_steps(trial: Trial | WholeTrial) -> None:
    if notes := trial.source.get("notes"):
        steps = "\n".join(f"- {markdown(without_flags(note))}" for note in notes)
        st.markdown(f"**How the file was read**\n{steps}")


def observed(trial: Trial | WholeTrial) -> list[Finding]:
    """What the trial shows with no model, and then its baseline. Of a whole trial, one comparison's."""
    if isinstance(trial, Trial):
        return once("findings", trial, lambda: _of_comparison(trial))[1:]
    pairs = {
        f"{arm} against {trial.arms[0]}, on {endpoint.name}": (endpoint.name, trial.arms[0], arm)
        for endpoint in trial.endpoints
        for arm in trial.arms[1:]
    }
    first = next(iter(pairs))
    pair = pairs[pick("Comparison shown below", "shown", list(pairs), first, width=500) or first]
    return once("findings", (trial, pair), lambda: _of_comparison(trial.comparison(*pair)))[1:]
