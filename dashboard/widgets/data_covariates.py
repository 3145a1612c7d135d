"""The Data page's controls for covariates: which columns, their kinds, and codes for missing."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from dashboard.shell import session
from dashboard.widgets import finding
from dashboard.widgets.data_controls import once, pick_many, tick
from dashboard.wording.escape import markdown
from engine import Trial
from engine.data import Roles, WholeTrial
from engine.data.covariate import Covariate, label_and_unit
from engine.data.guessing import guess
from engine.data.guessing.cautions import BASELINE_ONLY
from engine.data.guessing.missing_codes import certain_codes, likely_codes
from engine.data.guessing.screening import is_doubt
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import listing, spell

MOST_CODES = 5


def _impossible(table: Table, column: Column) -> list[float]:
    """Such as an age of 300, which some deposits write for the very old."""
    if not column.is_measured:
        return []
    label, unit = label_and_unit(table, column)
    low, high = Covariate(column.name, "numeric", label=label, unit=unit).possible_range(column.numbers)
    values = column.numbers[np.isfinite(column.numbers)]
    return np.unique(values[(values < low) | (values > high)])[:MOST_CODES].tolist()


def _codes(table: Table) -> tuple[list[str], list[str]]:
    """Values that may be codes for missing, and those among them that the reader takes to be."""
    columns = table.columns.values()
    doubtful = {c.name: dict.fromkeys([*likely_codes(c.numbers), *_impossible(table, c)]) for c in columns}
    likely = [f"{name}={spell(code)}" for name, codes in doubtful.items() for code in codes]
    return likely, [f"{column.name}={spell(code)}" for column in columns for code in certain_codes(column)]


def choose_codes(table: Table, roles: Roles) -> Roles:
    """Offers values such as 999, where a column seems to have them."""
    codes, certain = once("codes", table, lambda: _codes(table))
    if not codes:
        return roles
    chosen = pick_many("Some values look like codes for missing. Read as missing:", "codes", codes, certain)
    return replace(
        roles,
        missing_value=tuple(code for code in chosen if code not in certain),
        real_value=tuple(code for code in certain if code not in chosen),
    )


def _by_reason(reasons: dict[str, str]) -> dict[str, list[str]]:
    return {why: [name for name in reasons if reasons[name] == why] for why in reasons.values()}


def choose_doubtful(table: Table, proposal: Trial | WholeTrial) -> tuple[str, ...]:
    """The columns that were left out on suspicion, unticked, each with its reason."""
    endpoints = once("paired", table, lambda: guess.paired_endpoints(table))
    reasons = {name: why for name, why in proposal.source["left_out"].items() if is_doubt(why)}
    doubts = {name: why for name, why in reasons.items() if name not in (*endpoints, *endpoints.values())}
    session.keep("data.doubts", list(doubts))
    if not doubts:
        return ()
    ticked = []
    with st.container(border=True, gap="xsmall"):
        st.markdown(
            "**These columns are left out, as they may come from after randomisation.** "
            "Tick any that was known at randomisation."
        )
        for why, names in _by_reason(doubts).items():
            boxes, words = st.columns(2, vertical_alignment="center")
            with boxes.container(horizontal=True):
                ticked += [name for name in names if tick("doubtful", name)]
            words.caption(markdown(f"{why[0].upper()}{why[1:]}."))
    return tuple(ticked)


def choose(roles: Roles, proposal: Trial | WholeTrial, ticked: tuple[str, ...]) -> Roles:
    """`proposal` is the trial with the covariates and kinds that the reader would take."""
    proposed = tuple(covariate.name for covariate in proposal.covariates)
    reasons = proposal.source["left_out"]
    options = [*proposed, *(name for name, why in reasons.items() if name not in session.kept("data.doubts"))]
    st.markdown("**What was known about each patient at randomisation?**")
    chosen = pick_many("Covariates", "covariates", options, proposed, wrap=True) + ticked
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
    by_reason = _by_reason({name: why for name, why in reasons.items() if name not in chosen})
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
