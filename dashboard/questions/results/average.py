"""Does the treatment work on average, and by how much?"""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from dashboard.questions.checks.concerns import horizon_warnings, too_few_events
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.results.absolute_benefit import absolute_benefit
from dashboard.questions.results.side_by_side import side_by_side
from dashboard.questions.slide import Slide, TableSlide
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.absolute import Outcomes, outcomes
from engine.analysis.effects import overall_effect
from engine.analysis.intervals import TAILS
from engine.analysis.measures import Measure, Scale, benefit_measure, relative_measure, reported, scales_of
from engine.analysis.observed.trial_result import good_outcomes, survival_at, trial_result
from engine.posterior.fit import Fit

PROBABLE = 0.95
VISIBLE_GAP = 0.01  # between two shares that are rounded to whole percentages


def answer(fit: Fit, horizon: float) -> str:
    """Whether the treatment works, in a sentence."""
    (chances,) = outcomes(fit, horizon, None).values()
    return _overall(fit, benefit_measure(fit, Measure(Scale.SURVIVAL_GAIN, horizon)), chances, horizon)


def average_sentences(fit: Fit, measure: Measure) -> list[str]:
    """The average effect on an absolute scale, then on a relative one. One of them is the measure's own."""
    relative = relative_measure(fit).scale
    pair = (Scale.SURVIVAL_GAIN, measure.scale) if measure.is_relative else (measure.scale, relative)
    return [average_sentence(fit, measure.on(scale)) for scale in pair]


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
                "Estimated average (95% interval)": numbers.effect_interval(on, effect.average),
                "Spread between patients": numbers.spread_interval(on, effect.spread),
            }
        )
        factor = numbers.effect_factor(on)
        unrounded.append(
            {"Scale": title}
            | interval_columns("Average", effect.average, factor)
            | interval_columns("Spread", effect.spread, factor)
        )
    deciding = benefit_measure(fit, measure.on(Scale.SURVIVAL_GAIN) if measure.is_relative else measure)
    chance = numbers.probability(overall_effect(fit, deciding).probability_of_benefit)
    within = "" if trial.competing is None else f" for {trial.event_name} alone,"
    better = f"better{within} on average{scales.benefit_when(fit, measure)}"
    return Finding(
        "average_effect",
        "Average effect",
        # The page has already opened with the answer.
        "The estimated average effect in the whole trial, on every scale."
        if view.on_page
        else answer(fit, view.horizon),
        detail=(
            f"The probability that {trial.treated_label} is {better} is {chance}.",
            scales.meaning(trial, measure),
            "The spread is the standard deviation of the patients' effects; for a ratio it is a "
            "factor. It is never quite zero, so it is no test of whether effects vary.",
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, measure.horizon),
        short_answer=" ".join(average_sentences(fit, measure)),
    )


def _overall(fit: Fit, deciding: Measure, chances: Outcomes, horizon: float) -> str:
    """Whether the treatment works, led by the absolute figures."""
    trial, effect = fit.trial, overall_effect(fit, deciding)
    treated, control = trial.treated_label, trial.control_label
    if too_few_events(trial):
        events = numbers.count(int(trial.event.sum()), "event")
        return f"With only {events}, this trial cannot say reliably how {treated} compares with {control}."
    decimals = int(abs(chances.gain.mean) < 0.02)  # or rounding could hide a small gain, or double it
    shares = (
        f"an estimated {numbers.percent(reported(trial, chances.treated.mean), decimals)} against "
        f"{numbers.percent(reported(trial, chances.control.mean), decimals)} "
        f"{scales.reported_outcome(trial)}"
    )
    # Where the effect may change over follow-up, the verdict too holds only at the horizon.
    when = scales.benefit_when(fit, deciding)
    shares += "" if when else f" at {numbers.horizon(trial, horizon)}"
    shares += _if_observed_otherwise(fit, chances, horizon)
    low, high = sorted(deciding.direction(trial) * end for end in effect.average[1:])
    is_better, several = effect.probability_of_benefit > effect.probability_of_harm, fit.comparisons > 1
    # Bonferroni's allowance for the other comparisons in the analysis.
    doubt = fit.comparisons * (1 - max(effect.probability_of_benefit, effect.probability_of_harm))
    is_clear = (low > 0 or high < 0) and (not several or doubt <= TAILS[0])
    p = trial_result(trial).log_rank_p
    if not is_clear and doubt > 1 - PROBABLE + 1e-9:
        opening = f"Allowing for its {fit.comparisons} comparisons, the" if several else "The"
        within = "" if trial.competing is None else f" in the incidence of {trial.event_name}"
        difference = f"no clear difference{within} between {treated} and {control}{when}"
        if p is not None and p * fit.comparisons <= 1 - PROBABLE:
            test = "though the log-rank test finds one over all follow-up"
            return f"{opening} model finds {difference}, {test}: {shares}."
        return f"{opening} trial shows {difference}: {shares}."
    hedge = "" if is_clear else "probably "
    claim = f"patients {hedge}do {'better' if is_better else 'worse'}"
    if trial.competing is not None:  # less of the event need not be better: more may have died first
        claim = (
            f"{trial.event_name} is {hedge}{'more' if is_better == trial.event_is_good else 'less'} common"
        )
    test = ""
    if p is not None and p > 1 - PROBABLE and trial.competing is None:  # with them, it tests another thing
        test = f" The log-rank test, over all follow-up, finds no clear difference ({numbers.p_value(p)})."
    return f"On average, {claim} on {treated} than on {control}{when}: {shares}.{test}"


def _if_observed_otherwise(fit: Fit, chances: Outcomes, horizon: float) -> str:
    """An estimate does not stand alone in the answer when the observed shares favour the other arm."""
    trial = fit.trial
    seen = good_outcomes(trial, survival_at(trial, horizon))
    if not (seen.treated and seen.control):
        return ""
    gap = seen.treated.mean - seen.control.mean
    if gap * chances.gain.mean >= 0 or abs(gap) < VISIBLE_GAP:
        return ""
    shares = (numbers.percent(reported(trial, arm.mean)) for arm in (seen.treated, seen.control))
    return f" (observed: {' against '.join(shares)})"


def average_sentence(fit: Fit, measure: Measure) -> str:
    trial, effect = fit.trial, overall_effect(fit, measure).average
    return f"{scales.estimate_name(trial, measure)}: {numbers.effect_phrase(trial, measure, effect)}."


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    (average,), absolute = findings, absolute_benefit(view)
    both = side_by_side(view)
    titled = replace(average, headline=absolute.headline, warnings=absolute.warnings)
    return TableSlide(
        titled,
        [*absolute.detail, *both.detail],
        tables=[both.table, average.table],
        footnote=[absolute.detail[0], average.detail[0]],
    )
