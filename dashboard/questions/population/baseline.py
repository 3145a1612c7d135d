"""The arms at baseline."""

from typing import Any

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import TrialView
from dashboard.wording import numbers
from dashboard.wording.analyses import with_role
from dashboard.wording.subgroups import column_titles
from engine.data.description import baseline_by_arm

BASELINE = (
    "Numbers are the median (lower to upper quartile), or patients (share of the arm). "
    "In a randomised trial the arms differ only by chance"
)


def baseline(view: TrialView) -> Finding:
    trial = view.trial
    records = baseline_by_arm(trial)
    headings = {
        "control": with_role(trial.control_label, "control"),
        "treated": with_role(trial.treated_label, "treated"),
    }
    titles = column_titles(trial)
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
        (BASELINE + (", within its strata." if trial.stratified_by else "."),),
        table=pd.DataFrame(rows.values()),
        numbers=pd.DataFrame(records),
    )


def _cell(record: dict[str, Any]) -> str:
    if "share" in record:
        return f"{record['patients']:,} ({numbers.percent(record['share'])})"
    if not record["patients"]:
        return "no values"
    middle, low, high = (
        numbers.number(record[key]) for key in ("median", "lower_quartile", "upper_quartile")
    )
    return f"{middle} ({low} to {high})"
