"""The model's estimates for some subgroups, as tables."""

import pandas as pd

from dashboard.questions.finding import interval_columns
from dashboard.wording import numbers, scales
from dashboard.wording.outcomes import words
from engine.analysis.measures import Measure
from engine.analysis.subgroups import Subgroup
from engine.data.trial import Trial


def subgroup_tables(
    trial: Trial, measure: Measure, groups: dict[str, Subgroup]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For reading, and unrounded."""
    title, readable, exact = scales.measure_title(trial, measure), [], []
    for label, group in groups.items():
        chance = group.probability_of_benefit
        readable.append(
            {
                "Subgroup": label,
                "Patients": f"{group.patients:,}",
                **({"Events": f"{group.events:,}"} if words(trial).has_events else {}),
                f"Estimated {title[0].lower()}{title[1:]}": numbers.effect_interval(
                    measure, group.effect, trial
                ),
                "How sure of a benefit": numbers.probability(chance),
            }
        )
        effect = interval_columns(title, group.effect, numbers.effect_factor(measure))
        counts = {"Subgroup": label, "Patients": group.patients, "Events": group.events}
        exact.append(counts | effect | {"Probability of benefit": chance})
    return pd.DataFrame(readable), pd.DataFrame(exact)
