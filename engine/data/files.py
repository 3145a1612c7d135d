"""The one reader, for a trial's file, a file joined to it and a file of new patients."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.data.building.build import read_comparison
from engine.data.building.build_whole import read_whole
from engine.data.building.joining import join
from engine.data.cohort import About
from engine.data.formats import read_table
from engine.data.roles import Roles, Upload
from engine.data.tables.numbers import Mark
from engine.data.tables.table import Table
from engine.data.tables.text import spell
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial
from engine.errors import InputError


def load_table(upload: Upload, roles: Roles, joined: Upload | None = None) -> Table:
    wanted = [name for name in (roles.time, roles.end, roles.event) if name]
    table = read_table(upload, roles, wanted)
    if joined is None:
        return table
    key = roles.join_on or roles.id or None
    second = read_table(joined, replace(roles, sheet=roles.join_sheet), [key] if key else [])
    return join(table, second, key, joined.name)


def _from_file(source: dict[str, Any], name: str, joined_name: str | None) -> dict[str, Any]:
    return source | {
        "file": name,
        "arguments": (["--join", joined_name] if joined_name else []) + source["arguments"],
    }


def trial_from(table: Table, roles: Roles, name: str, joined_name: str | None = None) -> Trial | WholeTrial:
    """The trial in a loaded table, marked with the files that it came from."""
    trial: Trial | WholeTrial
    if roles.asks_for_whole_trial:
        whole = read_whole(table, roles)
        trial = whole.comparison() if whole.is_one_comparison else whole
    else:
        trial = Trial.from_contents(read_comparison(table, roles), roles.missing)
    about = About(roles.audience, roles.side_effects, roles.source)
    return replace(trial, source=_from_file(trial.source, name, joined_name), about=about)


def read_any_trial(
    upload: Upload, roles: Roles | None = None, joined: Upload | None = None
) -> Trial | WholeTrial:
    """A `Trial` for two arms on one endpoint, and a `WholeTrial` for more of either."""
    roles = roles or upload.roles or Roles()
    return trial_from(load_table(upload, roles, joined), roles, upload.name, joined.name if joined else None)


def one_comparison(trial: Trial | WholeTrial) -> Trial:
    if isinstance(trial, WholeTrial):
        raise InputError(
            "This takes two arms on one endpoint. Choose them (--treated V, and --where COL=V or --time COL "
            "--event COL)."
        )
    return trial


def read_trial(upload: Upload, roles: Roles | None = None, joined: Upload | None = None) -> Trial:
    return one_comparison(read_any_trial(upload, roles, joined))


def _with_empty_rows(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """A row of blanks is a patient of whom nothing is known. Those at the end are only padding."""
    if not table.empty_lines or table.origins is None:
        return frame
    empty = np.array(table.empty_lines)
    lines = np.union1d(table.origins, empty[empty < table.origins[-1]])
    return frame.set_axis(table.origins).reindex(lines).reset_index(drop=True)


def read_patients(
    trial: Trial | WholeTrial,
    name: str,
    data: bytes,
    *,
    sheet: str | None = None,
    decimal: Mark | None = None,
) -> pd.DataFrame:
    """New patients, checked. Covariates take the trial's names and levels; other columns stay as text."""
    wanted = [covariate.name for covariate in trial.covariates]
    needed = [name for name in wanted if name not in trial.stratified_by]
    table = read_table(Upload(name, data), Roles(sheet=sheet, decimal=decimal), needed)
    x = trial.encode_table(table).x
    frame = {
        heading: column.cells.map(spell, na_action="ignore") for heading, column in table.columns.items()
    }
    headings = {}
    for covariate, values in zip(trial.covariates, x.T, strict=True):
        if covariate.kind == "categorical":
            values = np.array([*covariate.levels, None], object)[np.nan_to_num(values, nan=-1).astype(int)]
        column = table.find(covariate.name)  # absent if unknown, or if it is a part of "120/80"
        heading = column.name if column else covariate.name
        frame[heading], headings[heading] = pd.Series(values), covariate.name
    return _with_empty_rows(pd.DataFrame(frame).rename(columns=headings), table)
