"""The one reader, for a trial's file, a file joined to it and a file of new patients."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data import shape
from engine.data.build import build_trial
from engine.data.formats import read_table
from engine.data.numbers import Mark
from engine.data.roles import Roles, Upload
from engine.data.table import Table
from engine.data.text import spell
from engine.data.trial import Trial


def load_table(upload: Upload, roles: Roles, joined: Upload | None = None) -> Table:
    wanted = [name for name in (roles.time, roles.end, roles.event) if name]
    table = read_table(upload, roles, wanted)
    if joined is None:
        return table
    key = roles.join_on or roles.id or None
    second = read_table(joined, replace(roles, sheet=roles.join_sheet), [key] if key else [])
    return shape.join(table, second, key, joined.name)


def trial_from(table: Table, roles: Roles, name: str, joined_name: str | None = None) -> Trial:
    """The trial in a loaded table, marked with the files that it came from."""
    trial = build_trial(table, roles)
    arguments = (["--join", joined_name] if joined_name else []) + trial.source["arguments"]
    return replace(trial, source=trial.source | {"file": name, "arguments": arguments})


def read_trial(upload: Upload, roles: Roles | None = None, joined: Upload | None = None) -> Trial:
    roles = roles or upload.roles or Roles()
    return trial_from(load_table(upload, roles, joined), roles, upload.name, joined.name if joined else None)


def read_patients(
    trial: Trial, name: str, data: bytes, *, sheet: str | None = None, decimal: Mark | None = None
) -> pd.DataFrame:
    """New patients, checked. Covariates take the trial's names and levels; other columns stay as text."""
    wanted = [covariate.name for covariate in trial.covariates]
    table = read_table(Upload(name, data), Roles(sheet=sheet, decimal=decimal), wanted)
    x = trial.encode_table(table).x
    frame = {
        heading: column.cells.map(spell, na_action="ignore") for heading, column in table.columns.items()
    }
    for covariate, values in zip(trial.covariates, x.T, strict=True):
        if covariate.kind == "categorical":
            values = np.array([*covariate.levels, None], object)[np.nan_to_num(values, nan=-1).astype(int)]
        frame[table[covariate.name].name] = pd.Series(values)
    return pd.DataFrame(frame).rename(columns={table[heading].name: heading for heading in wanted})
