"""Does the treatment work, and equally for all? The findings of the Results page."""

import pandas as pd

from dashboard.findings import absolute, variation
from dashboard.findings.checks import horizon_warnings
from dashboard.findings.finding import Finding
from dashboard.findings.tables import interval_columns
from dashboard.wording import numbers, scales
from dashboard.wording import results as words
from engine.analysis.absolute import outcomes
from engine.analysis.effects import group_effects, overall_effect
from engine.analysis.measures import Measure, Scale
from engine.posterior.fit import Fit


def findings(fit: Fit, measure: Measure, *, identify: bool = False, by: str | None = None) -> list[Finding]:
    """Only with `identify` does any chart or table hold a figure for one patient."""
    return [
        average_effect(fit, measure),
        *([group_averages(fit, measure, by)] if by else []),
        absolute.absolute_benefit(fit, measure, by),
        variation.patient_intervals(fit, measure, by, identify=identify),
        variation.differing_effects(fit, by),
        variation.effect_density(fit, measure, by),
        variation.effect_distribution(fit, measure, by),
        variation.share_benefiting(fit, measure, None, by),
        absolute.risk_and_gain(fit, measure, by),
        absolute.treatment_rules(fit, measure, by),
    ]


def answer(fit: Fit, horizon: float) -> str:
    """Whether the treatment works, in a sentence."""
    (chances,) = outcomes(fit, horizon, None).values()
    return words.overall(fit.trial, overall_effect(fit, Measure(Scale.LOG_TIME, horizon)), chances, horizon)


def average_sentences(fit: Fit, measure: Measure) -> list[str]:
    """The average effect on an absolute scale, then on a relative one. One of them is the measure's own."""
    pair = (Scale.SURVIVAL_GAIN, measure.scale) if measure.is_relative else (measure.scale, Scale.TIME_RATIO)
    return [words.average(fit.trial, on, overall_effect(fit, on).average) for on in map(measure.on, pair)]


def average_effect(fit: Fit, measure: Measure) -> Finding:
    """The average and the spread on every scale."""
    trial = fit.trial
    rows, unrounded = [], []
    for on in map(measure.on, Scale):
        effect, title = overall_effect(fit, on), scales.measure_title(trial, on)
        rows.append(
            {
                "Scale": title + (", extrapolated" if scales.extrapolation(trial, on) else ""),
                "Average (95% interval)": numbers.effect_interval(on, effect.average),
                "Spread between patients": numbers.spread_interval(on, effect.spread),
            }
        )
        factor = numbers.effect_factor(on)
        unrounded.append(
            {"Scale": title}
            | interval_columns("Average", effect.average, factor)
            | interval_columns("Spread", effect.spread, factor)
        )
    chance = numbers.probability(overall_effect(fit, measure.on(Scale.LOG_TIME)).probability_of_benefit)
    return Finding(
        "average_effect",
        "Average effect",
        answer(fit, measure.horizon),
        detail=(
            f"The probability that {trial.treated_label} is better on average is {chance}.",
            scales.meaning(trial, measure),
            "The spread is the standard deviation of the patients' effects; for the time ratio it is a "
            "factor. It is never quite zero, so it is no test of whether effects vary.",
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, measure.horizon),
    )


def group_averages(fit: Fit, measure: Measure, by: str) -> Finding:
    trial, groups = fit.trial, group_effects(fit, measure, by)
    factor = numbers.effect_factor(measure)
    means = [group.average.mean for group in groups.values()]
    low, high = (numbers.effect(measure, mean) for mean in (min(means), max(means)))
    span = f"{low} to {high} {numbers.effect_unit(trial, measure)}".strip()
    table = [
        {
            "Group": label,
            "Patients": f"{group.patients:,}",
            "Average (95% interval)": numbers.effect_interval(measure, group.average),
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
        f"{scales.measure_name(trial, measure)}, by {by}: the groups' averages run from {span}.",
        detail=("To see whether two groups really differ, compare them on the Who benefits page.",),
        table=pd.DataFrame(table),
        numbers=pd.DataFrame(unrounded),
        warnings=scales.extrapolation(trial, measure),
    )
