"""The average effect in each group of a column."""

import pandas as pd

from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.effects import group_effects


def group_averages(view: View) -> Finding:
    fit, measure, by = view.fit, view.measure, view.by
    trial, groups = fit.trial, group_effects(fit, measure, by)
    factor = numbers.effect_factor(measure)
    means = [group.average.mean for group in groups.values()]
    low, high = (numbers.effect(measure, mean) for mean in (min(means), max(means)))
    span = f"{low} to {high} {numbers.effect_unit(trial, measure)}".strip()
    table = [
        {
            "Group": label,
            "Patients": f"{group.patients:,}",
            "Estimated average (95% interval)": numbers.effect_interval(measure, group.average),
            "Spread between patients": numbers.spread_interval(measure, group.spread),
            "Probability of benefit": numbers.probability(group.probability_of_benefit),
        }
        for label, group in groups.items()
    ]
    unrounded = [
        {"Group": label, "Patients": group.patients, "Probability of benefit": group.probability_of_benefit}
        | interval_columns("Average", group.average, factor)
        | interval_columns("Spread", group.spread, factor)
        for label, group in groups.items()
    ]
    return Finding(
        "group_averages",
        "Average effect by group",
        f"{scales.measure_name(trial, measure)}, by {by}: the groups' estimates run from {span}.",
        detail=("To see whether two groups really differ, compare them on the Who benefits page.",),
        table=pd.DataFrame(table),
        numbers=pd.DataFrame(unrounded),
        warnings=scales.extrapolation(trial, measure),
    )
