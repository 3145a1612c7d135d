"""The Data page's controls for what the protocol fixed: how it was randomised, and who might benefit more."""

from dataclasses import replace

import streamlit as st

from dashboard.widgets.data_controls import pick, pick_many
from dashboard.wording.escape import widget_label
from engine import Trial
from engine.data import Roles, WholeTrial
from engine.data.building.design import DIRECTIONS
from engine.data.covariate import MAX_LEVELS
from engine.data.roles import Stated
from engine.data.tables.table import Table

TITLE = "The design, if any: strata, pooled trials, clusters, prespecified covariates and a risk score"


def choose_randomisation(table: Table, roles: Roles, preset: Roles) -> Roles:
    """These come before the trial is read, since they change what the reader asks."""
    groups = [name for name, column in table.columns.items() if 1 < column.distinct < len(table)]
    few = [name for name in groups if table[name].distinct <= MAX_LEVELS]
    st.caption(
        "Strata, studies, clusters and prespecified covariates enter the model, so a change refits it."
    )
    left, middle, right = st.columns(3)
    with left:
        strata = pick_many("Randomisation was stratified by", "strata", few, preset.strata)
    with middle:
        study = pick("Pooled trials: the study", "study", few, preset.study, placeholder="One trial")
    with right:
        cluster = pick(
            "Clusters: what was randomised",
            "cluster",
            groups,
            preset.cluster,
            placeholder="Each patient",
            help="Such as the clinic. With two eyes or other paired organs, choose the patient.",
        )
    return replace(roles, strata=strata, study=study, cluster=cluster)


def choose_expectations(roles: Roles, preset: Roles, trial: Trial | WholeTrial) -> Roles:
    columns = {covariate.name: covariate for covariate in trial.groupable}
    if not columns:
        return roles
    expected = dict(statement.partition("=")[::2] for statement in preset.prespecified)
    left, right = st.columns([2, 1])
    with right:
        score = pick(
            "An established risk score",
            "risk score",
            [name for name, covariate in columns.items() if covariate.kind == "numeric"],
            preset.risk_score,
            placeholder="None",
            help="A baseline column that is higher for patients at higher risk.",
        )
    with left:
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
            statements.append(Stated(name, who) if who else name)
    return replace(roles, prespecified=tuple(statements), risk_score=score)
