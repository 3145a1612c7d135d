"""An arm's effect on every endpoint, harms included, in the same groups of baseline risk."""

from collections.abc import Sequence

import pandas as pd

from dashboard.charts import theme
from dashboard.charts.risk_groups import gains_by_group
from dashboard.questions.finding import Finding, interval_columns
from dashboard.wording.analyses import endpoint_title
from dashboard.wording.outcomes import words
from dashboard.wording.subgroups import subgroup_label
from engine.analysis.intervals import Interval
from engine.analysis.whole_trial.by_risk import in_groups_of
from engine.posterior.whole_fit import WholeFit

TOPIC = "Benefit and harm by risk"


def has_harm(whole: WholeFit) -> bool:
    return {endpoint.is_harm for endpoint in whole.trial.endpoints} == {False, True}


def by_risk(whole: WholeFit, horizons: Sequence[float]) -> list[Finding]:
    """One for each arm against the control. None with one endpoint, or with nothing to tell risks apart."""
    if len(whole.trial.endpoints) < 2:
        return []
    return list(filter(None, (_for_arm(whole, horizons, arm) for arm in range(1, len(whole.trial.arms)))))


def _for_arm(whole: WholeFit, horizons: Sequence[float], arm: int) -> Finding | None:
    endpoints = whole.trial.endpoints
    first = next((at for at, endpoint in enumerate(endpoints) if not endpoint.is_harm), 0)
    main = whole.comparison(first, 0, arm)
    labels = list(in_groups_of(main, main, horizons[first]))
    if len(labels) < 2:
        return None
    names = {label: subgroup_label(main.trial, main.trial.risk_score or None, label) for label in labels}
    rows = {
        (name, source): dict[str, str]() for name in names.values() for source in ("Estimated", "Observed")
    }
    unrounded, series = [], {}
    for at, (endpoint, horizon) in enumerate(zip(endpoints, horizons, strict=True)):
        fit, title = whole.comparison(at, 0, arm), endpoint_title(endpoint)
        said = words(fit.trial, horizon)
        groups = {label: gain for label, gain in in_groups_of(main, fit, horizon).items() if label in names}
        heading = said.title + said.at + " (a harm)" * endpoint.is_harm
        for label, (patients, seen, estimated) in groups.items():
            for source, gain in (("Estimated", estimated), ("Observed", seen)):
                rows[names[label], source][heading] = said.change(gain, brief=True) if gain else "not known"
            exact = interval_columns("Estimated", estimated) | interval_columns("Observed", seen)
            unrounded.append({"Risk group": names[label], "Endpoint": title, "Patients": patients} | exact)
        if said.has_events:
            ends = {names[label]: map(said.in_levels, own.estimated) for label, own in groups.items()}
            series[heading] = ({name: _in_100(*own) for name, own in ends.items()}, at)
    treated, control = main.trial.treated_label, main.trial.control_label
    chart = gains_by_group(list(names.values()), series, f"More in 100 on {treated} (estimated)")
    theme.reference_line(chart, 0, "y")
    table = [{"Risk group": name, f"On {treated}": source} | own for (name, source), own in rows.items()]
    return Finding(
        f"benefit-and-harm-{arm}",
        TOPIC,
        f"{treated} against {control} on each endpoint, by baseline risk for {endpoints[first].name}.",
        (
            "Brackets and lines are 95% intervals. The endpoints are not equally serious, so do not subtract "
            "one from another.",
        ),
        chart if series else None,
        pd.DataFrame(table).fillna("too few patients"),
        pd.DataFrame(unrounded),
    )


def _in_100(mean: float, *ends: float) -> Interval:
    return Interval(100 * mean, 100 * min(ends), 100 * max(ends))
