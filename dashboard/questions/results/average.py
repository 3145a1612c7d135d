"""The model's average effect, on every scale."""

import pandas as pd

from dashboard.questions.arms import shown_average
from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.effects import overall_effect
from engine.analysis.measures import Measure, absolute_measure, benefit_measure, scales_of
from engine.posterior.fit import Fit


def average_effect(view: View) -> Finding:
    """The average and the spread on every scale that the model has."""
    fit, measure = view.fit, view.measure
    trial = fit.trial
    rows, unrounded = [], []
    for on in map(measure.on, scales_of(fit)):
        effect, title = overall_effect(fit, on), scales.measure_title(trial, on)
        rows.append(
            {
                "Scale": title + (", extrapolated" if scales.extrapolation(trial, on) else ""),
                "Estimated average (95% interval)": numbers.effect_interval(
                    on, shown_average(fit, on), trial
                ),
                "Spread between patients": numbers.spread_interval(on, effect.spread),
            }
        )
        factor = numbers.effect_factor(on)
        unrounded.append(
            {"Scale": title}
            | interval_columns("Average", effect.average, factor)
            | interval_columns("Spread", effect.spread, factor)
        )
    asked = absolute_measure(trial, view.horizon) if measure.is_relative else measure
    chance = numbers.probability(overall_effect(fit, benefit_measure(fit, asked)).probability_of_benefit)
    return Finding(
        "average_effect",
        "Average effect",
        average_sentence(fit, measure),
        detail=(
            f"By the model, the probability that, on average, {scales.favouring(fit, asked)} is {chance}.",
            scales.meaning(trial, measure),
            "The spread is the standard deviation of the patients' effects; for a ratio it is a "
            "factor. It is never quite zero, so it is no test of whether effects vary.",
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, measure.horizon),
    )


def average_sentence(fit: Fit, measure: Measure) -> str:
    phrase = numbers.effect_phrase(fit.trial, measure, shown_average(fit, measure))
    return f"{scales.estimate_name(fit.trial, measure)}: {phrase}."
