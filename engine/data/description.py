"""Who is in a trial, as plain values."""

from typing import Any

import numpy as np

from engine.data.building.outcomes import about_loss
from engine.data.covariate import Covariate
from engine.data.guessing.screening import is_doubt
from engine.data.tables.text import listing, quote
from engine.data.trial import Trial
from engine.data.whole_trial import Endpoint, WholeTrial


def arm_totals(trial: Trial) -> list[dict[str, Any]]:
    """The control arm, then the treated. Times of zero count as zero, as they do in the file.

    With no time, `patients` are those with an outcome, `missing` those without, and `mean` is their mean or
    their share of yes. Yes or no has its `events` too, and a measurement its `sd`.
    """
    labels = trial.source.get("arms", (trial.control_label, trial.treated_label))
    if trial.outcome is not None:
        arms = zip(labels, (~trial.arm, trial.arm), trial.source.get("missing_outcomes", (0, 0)), strict=True)
        return [
            {"label": label, "patients": int(rows.sum()), "missing": missing}
            | _outcome_totals(trial.outcome[rows], trial.kind)
            for label, rows, missing in arms
        ]
    recorded = np.where(trial.time == trial.source.get("zero_time"), 0.0, trial.time)
    return [
        {
            "label": label,
            "patients": int(rows.sum()),
            "events": int(trial.event[rows].sum()),
            "total_time": _tidy(recorded[rows].sum()),
        }
        | ({} if trial.competing is None else {"competing_events": int(trial.competing[rows].sum())})
        for label, rows in zip(labels, (~trial.arm, trial.arm), strict=True)
    ]


def _outcome_totals(values: np.ndarray, kind: str) -> dict[str, Any]:
    mean = {"mean": _tidy(values.mean())}
    if kind == "binary":
        return {"events": int(values.sum())} | mean
    return mean | {"sd": _tidy(values.std(ddof=1)) if len(values) > 1 else None}


def outcome_loss(trial: Trial) -> str:
    """A warning for the result if many outcomes are missing, or more in one arm; otherwise ""."""
    analysed = np.bincount(trial.arm, minlength=2).tolist()
    arms = trial.control_label, trial.treated_label
    return about_loss(trial.source.get("missing_outcomes", (0, 0)), analysed, arms)


def _kind(endpoint: Trial | Endpoint) -> dict[str, Any]:
    if endpoint.has_time:
        return {}
    facts = {name: getattr(endpoint, name) for name in ("kind", "better", "outcome_unit", "baseline_value")}
    return facts | {"outcome": endpoint.event_name}


def _tidy(value: float) -> float:
    """Drops the last digits, in which sums of the same numbers differ with their order."""
    return float(f"{value:.12g}")


def _covariate(covariate: Covariate, values: np.ndarray) -> dict[str, Any]:
    known = values[~np.isnan(values)]
    facts = {"name": covariate.name, "kind": covariate.kind, "missing": len(values) - len(known)}
    facts |= {"label": covariate.label, "unit": covariate.unit}
    if covariate.kind == "numeric":
        return facts | {"mean": _tidy(known.mean())}
    return facts | {"levels": [covariate.levels[int(level)] for level in np.unique(known)]}


def endpoint_totals(whole: WholeTrial) -> list[dict[str, Any]]:
    """The totals of every arm on each endpoint."""
    described = []
    for at, endpoint in enumerate(whole.endpoints):
        pairs = [arm_totals(whole.comparison(at, 0, arm)) for arm in range(1, len(whole.arms))]
        described.append(
            {
                "name": endpoint.name,
                "patients": len(endpoint.time),
                "time_unit": endpoint.time_unit,
                "event_is_good": endpoint.event_is_good,
                "is_harm": endpoint.is_harm,
                **_kind(endpoint),
                "arms": [pairs[0][0], *(treated for _, treated in pairs)],
                "excluded": endpoint.source.get("excluded", []),
                "warnings": endpoint.source.get("warnings", []),
            }
        )
    return described


def describe(trial: Trial | WholeTrial) -> dict[str, Any]:
    """What `inspect --json` prints. It is the same for every spelling and format of one trial.

    For a whole trial, `control` and `treated` are the first comparison's, and `endpoints` has them all.
    """
    first = trial if isinstance(trial, Trial) else trial.comparison()
    control, treated = arm_totals(first)
    facts = {
        "patients": len(trial),
        "control": control,
        "treated": treated,
        "time_unit": first.time_unit,
        **_kind(first),
        "covariates": [_covariate(*trial.column(covariate.name)) for covariate in trial.covariates],
        "excluded": all_excluded(trial),
        "warnings": all_warnings(trial),
    }
    design = ("strata", "prespecified", "risk_score", "study", "cluster")
    facts |= {name: value for name in design if (value := getattr(trial, name))}
    facts |= {} if trial.clusters is None else {"clusters": int(trial.clusters.max()) + 1}
    if isinstance(trial, WholeTrial):
        facts |= {"arms": list(trial.arms), "endpoints": endpoint_totals(trial)}
    return facts


def _of_endpoints(trial: Trial | WholeTrial, key: str) -> list[tuple[str, Any]]:
    """Each endpoint's own entries under a key of `source`, with the words that say whose they are."""
    endpoints = trial.endpoints if isinstance(trial, WholeTrial) else ()
    return [
        (e.name if len(endpoints) > 1 else "", entry) for e in endpoints for entry in e.source.get(key, [])
    ]


def all_warnings(trial: Trial | WholeTrial) -> list[str]:
    own = [f"For {quote(name)}: {text}" if name else text for name, text in _of_endpoints(trial, "warnings")]
    return [*trial.source.get("warnings", []), *own]


def all_excluded(trial: Trial | WholeTrial) -> list[dict[str, Any]]:
    own = [
        left | {"reason": f"for {quote(name)}, {left['reason']}"} if name else left
        for name, left in _of_endpoints(trial, "excluded")
    ]
    return [*trial.source.get("excluded", []), *own]


def reading_notes(trial: Trial | WholeTrial, covariates_were_proposed: bool) -> list[str]:
    """What was assumed, taken for granted or left out in reading a file, in sentences."""
    source = trial.source
    lines = [*source["notes"]]
    if source["choices"]:
        lines.append(f"Took {listing(source['choices'])}.")
    if covariates_were_proposed:
        names = listing((covariate.name for covariate in trial.covariates), 50) or "none"
        lines.append(f"Took the covariates {names}. Check that each was known at randomisation.")
        doubtful = {name: why for name, why in source["left_out"].items() if is_doubt(why)}
        for why in dict.fromkeys(doubtful.values()):
            lines.append(f"Did not take {listing((n for n in doubtful if doubtful[n] == why), 50)}: {why}.")
    return lines + [
        f"Left out {left['rows']:,} of the rows: {left['reason']}." for left in all_excluded(trial)
    ]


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
