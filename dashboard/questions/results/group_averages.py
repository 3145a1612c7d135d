"""The average effect in each group of a column."""

import pandas as pd

from dashboard.questions.arms import shown_average
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from dashboard.wording.subgroups import columns_named, subgroup_label
from engine.analysis.effects import group_effects


def group_averages(view: View) -> Finding:
    fit, measure, by = view.fit, view.measure, view.by
    trial, groups = fit.trial, group_effects(fit, measure, by)
    factor = numbers.effect_factor(measure)
    assert by is not None
    means = [shown_average(fit, measure, by, label).mean for label in groups]
    column = columns_named(trial, [by])
    low, high = numbers.effects(measure, (min(means), max(means)), trial)
    span = f"{low} to {high} {numbers.effect_unit(trial, measure)}".strip()
    table = [
        {
            "Group": subgroup_label(trial, by, label),
            "Patients": f"{group.patients:,}",
            "Estimated average (95% interval)": numbers.effect_interval(
                measure, shown_average(fit, measure, by, label), trial
            ),
            "Spread between patients": numbers.spread_interval(measure, group.spread),
            "How sure of a benefit": numbers.probability(group.probability_of_benefit),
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
        f"{scales.measure_name(trial, measure)}, by {column}: estimates run from {span}.",
        detail=("Groups' estimates always differ a little. Who benefits says whether the effect does.",),
        table=pd.DataFrame(table),
        numbers=pd.DataFrame(unrounded),
        warnings=scales.extrapolation(trial, measure),
    )
