"""The Data page's controls for what the protocol fixed: strata, prespecified covariates and a risk score."""

from dataclasses import replace

import streamlit as st

from dashboard.widgets.data_controls import pick, pick_many
from dashboard.wording.escape import widget_label
from engine import Trial
from engine.data import Roles, WholeTrial
from engine.data.building.design import DIRECTIONS

TITLE = "From the protocol, if any: strata, prespecified covariates and a risk score"


def choose(roles: Roles, preset: Roles, trial: Trial | WholeTrial) -> Roles:
    columns = {covariate.name: covariate for covariate in trial.groupable}
    if not columns:
        return roles
    expected = dict(statement.partition("=")[::2] for statement in preset.prespecified)
    with st.expander(TITLE):
        left, right = st.columns(2)
        with left:
            strata = pick_many(
                "Randomisation was stratified by",
                "strata",
                list(columns),
                preset.strata,
                help="The observed hazard ratio and the log-rank test are then stratified in the same way.",
            )
        with right:
            score = pick(
                "An established risk score",
                "risk score",
                [name for name, covariate in columns.items() if covariate.kind == "numeric"],
                preset.risk_score,
                placeholder="None",
                help="A baseline column that is higher for patients at higher risk.",
            )
        names = pick_many(
            "Covariates that the protocol expected to change the effect",
            "prespecified",
            list(columns),
            list(expected),
            help="Only those written down before the results were known.",
        )
        statements = []
        for name in names:
            who = pick(
                f"Expected to benefit more: {widget_label(name)}",
                f"expected.{name}",
                columns[name].levels or DIRECTIONS,
                expected.get(name) or None,
                placeholder="No direction was stated",
                width=400,
            )
            statements.append(f"{name}={who}" if who else name)
    return replace(roles, study=preset.study, strata=strata, prespecified=tuple(statements), risk_score=score)
