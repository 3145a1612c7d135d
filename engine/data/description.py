"""Who is in a trial, as plain values."""

from typing import Any

import numpy as np

from engine.data.covariate import Covariate
from engine.data.trial import Trial


def arm_totals(trial: Trial) -> list[dict[str, Any]]:
    """The control arm, then the treated. Times of zero count as zero, as they do in the file."""
    recorded = np.where(trial.time == trial.source.get("zero_time"), 0.0, trial.time)
    labels = trial.source.get("arms", (trial.control_label, trial.treated_label))
    return [
        {
            "label": label,
            "patients": int(rows.sum()),
            "events": int(trial.event[rows].sum()),
            "total_time": _tidy(recorded[rows].sum()),
        }
        for label, rows in zip(labels, (~trial.arm, trial.arm), strict=True)
    ]


def _tidy(value: float) -> float:
    """Drops the last digits, in which sums of the same numbers differ with their order."""
    return float(f"{value:.12g}")


def _covariate(covariate: Covariate, values: np.ndarray) -> dict[str, Any]:
    known = values[~np.isnan(values)]
    facts = {"name": covariate.name, "kind": covariate.kind, "missing": len(values) - len(known)}
    if covariate.kind == "numeric":
        return facts | {"mean": _tidy(known.mean())}
    return facts | {"levels": [covariate.levels[int(level)] for level in np.unique(known)]}


def describe(trial: Trial) -> dict[str, Any]:
    """What `inspect --json` prints. It is the same for every spelling and format of one trial."""
    control, treated = arm_totals(trial)
    return {
        "patients": len(trial),
        "control": control,
        "treated": treated,
        "time_unit": trial.time_unit,
        "covariates": [_covariate(*trial.column(covariate.name)) for covariate in trial.covariates],
        "excluded": trial.source.get("excluded", []),
        "warnings": trial.source.get("warnings", []),
    }


def baseline_by_arm(trial: Trial) -> list[dict[str, Any]]:
    """A record for each numeric covariate, each level and each count of missing values, in each arm."""
    records: list[dict[str, Any]] = []
    for covariate, values in zip(trial.covariates, trial.x.T, strict=True):
        for arm, rows in (("control", ~trial.arm), ("treated", trial.arm)):
            row, known = {"covariate": covariate.name, "arm": arm}, values[rows & ~np.isnan(values)]
            if covariate.kind == "numeric":
                quartiles = np.percentile(known, [25, 50, 75]) if len(known) else [np.nan] * 3
                spread = dict(zip(("lower_quartile", "median", "upper_quartile"), quartiles, strict=True))
                records.append(row | {"level": "", "patients": len(known)} | spread)
            counts = {level: (known == at).sum() for at, level in enumerate(covariate.levels)}
            if np.isnan(values).any():
                counts["(missing)"] = rows.sum() - len(known)
            records += [
                row | {"level": level, "patients": int(count), "share": count / rows.sum()}
                for level, count in counts.items()
            ]
    return records
