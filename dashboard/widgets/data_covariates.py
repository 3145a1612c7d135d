"""The Data page's controls for covariates: which columns, their kinds, and codes for missing."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from dashboard.widgets import finding
from dashboard.widgets.data_controls import once, pick_many
from engine import Trial
from engine.data import Roles
from engine.data.cautions import BASELINE_ONLY
from engine.data.missing_codes import likely_codes
from engine.data.table import Table
from engine.data.text import listing, spell


def _likely_codes(table: Table) -> list[str]:
    columns = table.columns.values()
    return [f"{column.name}={spell(code)}" for column in columns for code in likely_codes(column.numbers)]


def choose_codes(table: Table) -> tuple[str, ...]:
    """Offers values such as 999, where a column seems to have them."""
    codes = once("codes", table, lambda: _likely_codes(table))
    return (
        pick_many("Some values look like codes for missing. Read as missing:", "codes", codes)
        if codes
        else ()
    )


def choose(table: Table, roles: Roles, proposal: Trial) -> Roles:
    """`proposal` is the trial with the covariates and kinds that the reader would take."""
    proposed = tuple(covariate.name for covariate in proposal.covariates)
    reasons = proposal.source["left_out"]
    options = [name for name in table.columns if name in proposed or name in reasons]
    st.markdown("**What was known about each patient at randomisation?**")
    chosen = pick_many("Covariates", "covariates", options, proposed, wrap=True)
    st.caption(
        f"{BASELINE_ONLY} Anything measured later can reflect the treatment, and would bias the effects."
    )
    kinds = {covariate.name: covariate.kind for covariate in proposal.groupable}
    with st.expander("Numeric or categorical"):
        overrides = {}
        for place, kind in zip(st.columns(2), ("numeric", "categorical"), strict=True):
            with place:
                others = [name for name in chosen if kinds.get(name) != kind]
                overrides[kind] = pick_many(f"Also read as {kind}", kind, others)
                finding.explain(
                    (f"Already {kind}: {listing((n for n in chosen if n not in others), 60) or 'none'}.",)
                )
    by_reason: dict[str, list[str]] = {}
    for name in (name for name in reasons if name not in chosen):
        by_reason.setdefault(reasons[name], []).append(name)
    if by_reason:
        with st.expander(f"Columns left out, and why ({sum(map(len, by_reason.values()))})"):
            rows = [(listing(names, 60), reason) for reason, names in by_reason.items()]
            finding.table(pd.DataFrame(rows, columns=["Columns", "Reason"]))
    return replace(
        roles,
        covariates=None if chosen == proposed else chosen,
        numeric=overrides["numeric"],
        categorical=overrides["categorical"],
    )
