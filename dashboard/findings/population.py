"""Who is in the trial: counts by arm, who was left out, Kaplan-Meier curves and the baseline table."""

from typing import Any

import pandas as pd

from dashboard.charts.survival import kaplan_meier
from dashboard.findings.finding import Finding
from dashboard.wording import numbers
from dashboard.wording import population as wording
from engine.analysis.kaplan_meier import by_arm
from engine.analysis.measures import default_horizon
from engine.data.description import arm_totals, baseline_by_arm
from engine.data.text import key_of
from engine.data.trial import Trial


def patients(trial: Trial) -> Finding:
    totals = pd.DataFrame(arm_totals(trial)).assign(label=[trial.control_label, trial.treated_label])
    medians = [curve.median for curve in by_arm(trial)]
    table = pd.DataFrame(
        {
            "Arm": totals["label"] + [" (control)", " (treated)"],
            "Patients": totals["patients"].map("{:,}".format),
            "Events": totals["events"].map("{:,}".format),
            "Censored": (totals["patients"] - totals["events"]).map("{:,}".format),
            "Median time": ["not reached" if m is None else numbers.duration(trial, m) for m in medians],
        }
    )
    return Finding(
        "patients",
        "Patients",
        wording.enrolment(trial),
        (wording.direction(trial), *wording.exclusions(trial)),
        table=table,
        numbers=totals.rename(columns={"label": "arm"}).assign(median_time=pd.Series(medians, dtype=float)),
        warnings=tuple(trial.source.get("warnings", ())),
    )


def survival(trial: Trial) -> Finding:
    horizon = default_horizon(trial)
    control, treated = (numbers.percent(curve.at(horizon)) for curve in by_arm(trial))
    state = "were alive" if trial.event_name == "death" else "had not yet had the event"
    headline = (
        f"At {numbers.horizon(trial, horizon)}, {treated} on {trial.treated_label} and {control} on "
        f"{trial.control_label} {state}."
    )
    return Finding("kaplan-meier", "Kaplan-Meier", headline, (wording.KAPLAN_MEIER,), kaplan_meier(trial))


def _cell(record: dict[str, Any]) -> str:
    if "share" in record:
        return f"{record['patients']:,} ({numbers.percent(record['share'])})"
    if not record["patients"]:
        return "no values"
    middle, low, high = (
        numbers.number(record[key]) for key in ("median", "lower_quartile", "upper_quartile")
    )
    return f"{middle} ({low} to {high})"


def baseline(trial: Trial) -> Finding:
    records = baseline_by_arm(trial)
    headings = {"control": f"{trial.control_label} (control)", "treated": f"{trial.treated_label} (treated)"}
    titles = {
        c.name: f"{c.label} ({c.name})"
        for c in trial.covariates
        if key_of(c.label) not in ("", key_of(c.name))
    }
    rows: dict[tuple[str, str], dict[str, str]] = {}
    for record in records:
        name, level = record["covariate"], record["level"]
        title = titles.get(name, name)
        row = rows.setdefault((name, level), {"Covariate": f"{title}: {level}" if level else title})
        row[headings[record["arm"]]] = _cell(record)
    return Finding(
        "baseline",
        "Baseline",
        f"The arms at baseline, on {numbers.count(len(trial.covariates), 'covariate')}.",
        (wording.BASELINE,),
        table=pd.DataFrame(rows.values()),
        numbers=pd.DataFrame(records),
    )


def findings(trial: Trial) -> list[Finding]:
    return [patients(trial), survival(trial), *([baseline(trial)] if trial.covariates else [])]
