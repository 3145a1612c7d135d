"""Patients with several rows, and the column that tells those rows apart."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.guessing.doubts import Doubt
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import command_line, quote
from engine.errors import InputError

_ORGAN = r"eyes?|side|laterality|ears?|knees?|hips?|limbs?|legs?|kidneys?|tooth|teeth|lesions?|organs?"
_PERIOD = r"a?period\w*|trtseq\w*|seq|sequence|order|phase|session|cross_?over"


def _repeated(column: Column) -> np.ndarray:
    keys = column.cells.str.casefold() if column.is_text else column.cells
    return keys.duplicated(keep=False).to_numpy() & ~column.missing


def _telling_apart(table: Table, id_name: str | None) -> list[str]:
    """Columns that tell a patient's several rows apart, the likeliest first; none if each has one row."""
    parameter = table.find("PARAMCD")
    found = [parameter.name] if parameter and parameter.distinct > 1 else []
    if not id_name or not _repeated(table[id_name]).any():
        return [] if id_name else found
    patient = pd.factorize(table[id_name].cells)[0].astype(np.int64)
    for column in sorted(table.columns.values(), key=lambda column: column.distinct):
        if 1 < column.distinct <= 50 and column.name not in found:
            pairs = (patient * 64 + column.levels.index + 1)[patient >= 0]
            if len(np.unique(pairs)) == len(pairs):
                found.append(column.name)
    return found


def _share_varying(column: Column, patient: np.ndarray) -> float:
    """Of the patients with several rows, the share in whose rows a column differs."""
    rows = column.cells[patient >= 0].groupby(patient[patient >= 0])
    several = rows.size() > 1
    return float((rows.nunique()[several] > 1).mean()) if several.any() else 0.0


def are_different_people(table: Table, patient: np.ndarray) -> bool:
    """Whether the rows that share a number differ in sex, or by years in age."""
    for column in table.columns.values():
        if names.is_called(column.name, "sex|gender|male|female") and _share_varying(column, patient) > 0.25:
            return True
        if names.is_called(column.name, r"age(y|yrs?|years)?"):
            ages = pd.Series(column.numbers).groupby(patient)
            if (ages.max() - ages.min())[ages.count() > 1].median() > 5:
                return True
    return False


def settle_repeats(table: Table, roles: Roles, has_layout: bool = False) -> Roles:
    """Deals with the designs in which an ID is repeated: crossovers, paired organs and clusters.

    Where rightly repeated, it is no longer the rows' ID. Other repeats are left to `check_one_row_each`,
    and visits or intervals to their layout.
    """
    if not (name := roles.id or roles.cluster) or not _repeated(table[name]).any():
        return roles
    column, patient = table[name], table[name].levels.index
    apart = _telling_apart(table, name)
    if any(names.is_called(other, names.ENDPOINT_COLUMN) for other in apart):
        return roles
    in_both_arms = _share_varying(table[roles.arm], patient) > 0.3
    if (in_both_arms or not has_layout) and are_different_people(table, patient):
        if roles.cluster or roles.study in apart:
            return replace(roles, id="") if roles.id else roles
        raise Doubt(
            f"Column {quote(name)} is repeated, in rows that differ in age or sex. It may number the "
            "clusters of a cluster-randomised trial, or start again at each site.",
            {"Use no ID column: every row is a different patient": {"id": ""}},
        )
    organs = [other for other in apart if names.has_word(other, _ORGAN)]
    periods = [c for c in table.columns.values() if names.has_word(c.name, _PERIOD) and c.distinct > 1]
    periods.sort(key=lambda period: period.name not in apart)
    if in_both_arms and periods and not organs and np.bincount(patient + 1)[1:].max() <= 8:
        first = command_line(["--where", f"{periods[0].name}={periods[0].levels.labels[0]}"])
        raise InputError(
            f"This looks like a crossover trial, which Benefit Lens cannot analyse: patients ({quote(name)}) "
            f"are in both arms, and there is a column {quote(periods[0].name)}. The first period alone is a "
            f"parallel trial: keep only its rows{f' ({first})' if periods[0].name in apart else ''}."
        )
    if has_layout:
        return roles
    if roles.cluster:
        is_unit = table[roles.cluster] is column or in_both_arms or bool(organs)
        return replace(roles, id="") if is_unit and roles.id else roles
    if (in_both_arms and np.mean(_repeated(column)) > 0.2) or organs:
        found = "patients are in both arms" if in_both_arms else f"there is a row for each {quote(organs[0])}"
        raise Doubt(
            f"This looks like a paired design, as with two eyes: {quote(name)} is repeated, and {found}. "
            "A crossover, with one treatment after the other, cannot be analysed.",
            {
                "Allow for it, with each patient as a cluster": {"cluster": name},
                "Use no ID column: every row is a different patient": {"id": ""},
            },
        )
    return roles


def tell_apart(table: Table, id_name: str | None) -> list[str]:
    """The columns that may name a patient's several endpoints. None where the rows are a matter of design."""
    apart = _telling_apart(table, id_name)
    if not apart or not id_name or any(names.is_called(name, names.ENDPOINT_COLUMN) for name in apart):
        return apart
    is_paired = any(names.is_arm(name) or names.has_word(name, _ORGAN) for name in apart)
    return [] if is_paired or are_different_people(table, table[id_name].levels.index) else apart


def check_one_row_each(table: Table, id_name: str | None) -> None:
    repeated = _repeated(table[id_name]) if id_name else np.zeros(len(table), bool)
    apart = _telling_apart(table, id_name) if id_name != "" else []
    if not repeated.any() and not apart:
        return
    problem = "The file holds several endpoints, so a patient has several rows."
    if repeated.any():
        column = table[id_name]
        first = column.cells[repeated].iloc[0]
        problem = (
            f"Some patients have several rows: {quote(column.name)} is repeated, such as {quote(first)} in "
            f"{table.locate((column.cells == first).to_numpy())}."
        )
    remedy = (
        "No column tells them apart: remove the extra rows. If they are paired organs, take the patient as "
        f"the cluster ({command_line(['--cluster', id_name or ''])})."
    )
    if apart:
        remedy = (
            f"Column {quote(apart[0])} tells them apart, with {table[apart[0]].levels.describe()}: "
            f"keep one of its values ({command_line(['--where', f'{apart[0]}=V'])}), or, if they are "
            f"endpoints, analyse them all ({command_line(['--endpoints', apart[0]])})."
        )
    raise InputError(f'{problem} {remedy} If every row is a different patient, use no ID column (--id "").')
