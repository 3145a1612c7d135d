"""What choosing treatment patient by patient would gain."""

import pandas as pd

from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.allocation import PolicyValue, allocation
from engine.analysis.measures import Measure
from engine.data.trial import Trial

RULES = ("Benefit is more likely than not", "The expected effect is a benefit")
IN_SAMPLE = (
    "These gains are in-sample: each rule is judged by the same fit and patients that chose it, so expect "
    "less in new patients. Held-out validation on the Checks page is the fairer test. Side effects and "
    "costs are not counted."
)


def treatment_rules(view: View) -> Finding:
    fit, measure, by = view.fit, view.measure, view.by
    trial, factor = fit.trial, numbers.effect_factor(measure)
    (whole,) = allocation(fit, measure, None).values()
    rows, unrounded = [], []
    for label, rules in allocation(fit, measure, by).items():
        for name, rule in zip(RULES, rules, strict=True):
            lead = ({"Group": label} if by else {}) | {"Treat where": name}
            rows.append(
                lead
                | {
                    "Share treated": numbers.percent(rule.share_treated),
                    "Against treating all": numbers.effect_interval(measure, rule.against_all),
                    "Against treating none": numbers.effect_interval(measure, rule.against_none),
                }
            )
            unrounded.append(
                {**lead, "Share treated": rule.share_treated}
                | interval_columns("Against treating all", rule.against_all, factor)
                | interval_columns("Against treating none", rule.against_none, factor)
            )
    side = "above" if measure.direction(trial) > 0 else "below"
    return Finding(
        "allocation",
        "Whom to treat",
        _headline(trial, measure, whole.weighted),
        detail=(
            f"{scales.measure_title(trial, measure)}, averaged over all patients, with 95% intervals. "
            f"Values {side} {measure.no_effect:g} favour the rule. The first rule makes the fewest wrong "
            "choices; the second weighs each wrong choice by how much it loses.",
            IN_SAMPLE,
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=scales.extrapolation(trial, measure),
    )


def _headline(trial: Trial, measure: Measure, rule: PolicyValue) -> str:
    """For the weighted rule."""
    if not 0.01 < rule.share_treated < 0.99:
        arm = trial.treated_label if rule.share_treated > 0.5 else trial.control_label
        whom, adds = ("every", "nothing") if rule.share_treated in (0, 1) else ("nearly every", "little")
        return f"The estimate leans towards {arm} for {whom} patient, so choosing one by one adds {adds}."
    gains = (rule.against_all, rule.against_none)
    clear = all(
        min(measure.direction(trial) * (end - measure.no_effect) for end in gain[1:]) > 0 for gain in gains
    )
    return (
        f"Giving {trial.treated_label} only to the {numbers.percent(rule.share_treated)} expected to benefit "
        f"{'looks' if clear else 'is not clearly'} better than one treatment for all."
    )
