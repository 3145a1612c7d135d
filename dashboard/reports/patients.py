"""What a report may say about single patients: nothing, unless it is asked to."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from dashboard.questions.checks.concerns import concerns, horizon_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.patient.many import overview
from dashboard.reports.methods import in_brief
from engine.analysis.patient import patient_table
from engine.data.tables.text import name_key, quote
from engine.data.trial import Trial
from engine.posterior.fit import Fit

KEY = "each-patient"
WITHHELD = "WITHHELD"
_CONDITION = re.compile(r"(?P<flag>--where=)?(?P<column>.+?)(?P<sign>!=|<=|>=|[=<>])")


def results(fit: Fit, horizon: float) -> pd.DataFrame:
    """A row for each of the trial's patients, in the columns of `benefitlens predict`."""
    trial = fit.trial
    arms = np.where(trial.arm, trial.treated_label, trial.control_label)
    table = patient_table(fit, horizon).drop(columns=["averaged_over", "outside_trial_range"])
    table = pd.concat([pd.DataFrame({"id": trial.ids, "arm": arms}), table], axis=1)
    warnings = concerns(fit) + horizon_warnings(fit, horizon)
    if warnings:  # a CSV has nowhere else to say so
        table.insert(2, "warning", in_brief(warnings))
    return table


def each_patient(fit: Fit, horizon: float) -> Finding:
    table = results(fit, horizon).drop(columns="warning", errors="ignore")
    readable = overview(fit, table.assign(outside_trial_range=""), horizon)
    readable = readable.loc[:, (readable != "").any()]
    return Finding(
        KEY,
        "Each patient",
        "The results for each of the trial's patients, by ID.",
        ("Brackets are 95% intervals.",),
        table=readable.rename(columns={readable.columns[0]: "Patient"}),
        numbers=table,
        warnings=horizon_warnings(fit, horizon),
    )


def without_ids(trial: Trial) -> Trial:
    """The trial, less the IDs that its reading quotes: those filtered by name, and a join's strays."""
    source = dict(trial.source)
    source["warnings"] = [
        text.split(": '")[0] + "." if "had no match" in text else text for text in source.get("warnings", [])
    ]
    if column := source.get("id"):
        source["excluded"] = [
            left | {"reason": f"chosen by {quote(column)}"}
            if left["reason"].startswith(f"{quote(column)} is ")
            else left
            for left in source.get("excluded", [])
        ]
        words = source.get("arguments", [])
        source["arguments"] = [
            _withheld(word, column) if before == "--where" or word.startswith("--where=") else word
            for before, word in zip(["", *words], words, strict=False)
        ]
    return replace(trial, source=source)


def _withheld(condition: str, id_column: str) -> str:
    parts = _CONDITION.match(condition)
    return parts[0] + WITHHELD if parts and name_key(parts["column"]) == name_key(id_column) else condition
