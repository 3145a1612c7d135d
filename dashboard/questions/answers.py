"""The three answers. Each is worked out here, for every page, command, slide and report that gives it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dashboard.questions.arms import observed_arms
from dashboard.questions.checks.concerns import concerns, follows_observed, too_few_events
from dashboard.questions.population import observed_result
from dashboard.questions.results.competing_events import competing_caution
from dashboard.questions.results.over_time import change_sentence
from dashboard.wording import numbers, observed, scales
from dashboard.wording import variation as verdict
from dashboard.wording.notices import NARROW_INTERVALS
from dashboard.wording.outcomes import sentence_case, uncapitalised, words
from dashboard.wording.subgroups import columns_named
from engine.analysis.effects import overall_effect
from engine.analysis.measures import relative_measure
from engine.analysis.observed.trial_result import trial_result
from engine.analysis.risk_groups import gain_by_risk
from engine.analysis.variation import prognostic, variation
from engine.analysis.whole_trial.comparisons import LEVEL, judged
from engine.errors import InputError
from engine.posterior.fit import Fit
from engine.validation.held_out import usable_horizon
from engine.validation.records import HELD_OUT, HeldOut

QUESTIONS = ("Did it work?", "Does anyone benefit more, or less?", "Can I trust this?")
FOURTH_QUESTION = "What do I tell this patient?"
WITH_CARE = "Read this with care"
# A held-out group's 95% interval is widened by this much, which allows for there being four of them.
FOUR_GROUPS = 1.27


class Answer(NamedTuple):
    """Plain text."""

    question: str
    headline: str  # one sentence, which can stand alone
    detail: tuple[str, ...] = ()  # the sentences that go with it where there is room

    def __str__(self) -> str:
        return " ".join((self.headline, *self.detail))


def answers(fit: Fit, horizon: float) -> tuple[Answer, Answer, Answer]:
    """No headline depends on the horizon, and only the third on the model."""
    return did_it_work(fit, horizon), who_benefits(fit, horizon), can_i_trust(fit)


def did_it_work(fit: Fit, horizon: float) -> Answer:
    """The trial's own test, over all follow-up and allowing for its design and its other comparisons."""
    trial, side, (_, p) = fit.trial, clear_side(fit), judged(fit)
    detail = (
        observed_result.headline(trial, p, fit.comparisons),
        observed_result.at_horizon(trial, horizon),
        _if_the_horizon_differs(fit, horizon, side),
        observed.design(trial),
        change_sentence(fit, horizon) or observed_result.drift(trial),
        competing_caution(fit),
        _if_the_model_differs(fit, side),
    )
    return Answer(QUESTIONS[0], _worked(fit, side), tuple(filter(None, detail)))


def clear_side(fit: Fit) -> int:
    """1 where the trial clearly favours the treated arm, -1 the control, and otherwise 0."""
    side, p = judged(fit)
    return side if p is not None and p <= LEVEL else 0


def _worked(fit: Fit, side: int) -> str:
    trial, said = fit.trial, words(fit.trial)
    treated, control = trial.treated_label, trial.control_label
    counted, noun = said.informative()
    few = f"only {numbers.count(int(counted.sum()), noun)}" if too_few_events(trial) else ""
    if few and not side:
        return f"With {few}, the trial cannot say reliably how {treated} compares with {control}."
    if not side:
        own_p = trial_result(trial).p_value
        within = "" if trial.competing is None else f" in the rate of {trial.event_name}"
        claim = f"the trial shows no clear difference{within} between {treated} and {control}"
        if own_p is not None and own_p <= LEVEL:
            claim += f", once its {fit.comparisons} comparisons are allowed for"
    elif trial.competing is not None:  # less of the event need not be better: more may have died first
        way = "higher" if (side > 0) == trial.event_is_good else "lower"
        claim = f"the trial's rate of {trial.event_name} was {way} on {treated} than on {control}"
    else:
        claim = f"the trial's patients did {'better' if side > 0 else 'worse'} on {treated} than on {control}"
    claim += f", though on {few}" if few else ""
    is_one_of_several = fit.whole_trial is not None and len(fit.whole_trial.endpoints) > 1
    about = f"for {trial.endpoint}" if is_one_of_several and trial.competing is None else ""
    opening = " ".join(filter(None, (about, said.throughout)))
    return sentence_case(f"{opening}, {claim}." if opening else f"{claim}.")


def _if_the_horizon_differs(fit: Fit, horizon: float, side: int) -> str:
    gain = observed_arms(fit.trial, horizon).gain
    if gain is None or not fit.trial.has_time or fit.trial.competing is not None:
        return ""
    seems_otherwise = side * gain.mean < 0 if side else gain.low * gain.high > 0
    return "One time alone is weaker evidence than all follow-up." if seems_otherwise else ""


def _if_the_model_differs(fit: Fit, side: int) -> str:
    """Its estimate over all follow-up, where that would be read as another answer."""
    trial, measure = fit.trial, relative_measure(fit, observed.cox_horizon(fit.trial))
    overall, own_p = overall_effect(fit, measure), trial_result(trial).p_value
    effect, chances = (
        overall.average,
        {1: overall.probability_of_benefit, -1: 1 - overall.probability_of_benefit},
    )
    own = measure.direction(trial) * (
        int(effect.low > measure.no_effect) - int(effect.high < measure.no_effect)
    )
    only_by_allowance = not side and own_p is not None and own_p <= LEVEL
    if own == side or chances.get(side, 0) >= 1 - LEVEL or only_by_allowance or too_few_events(trial):
        return ""
    view = {1: "leans to a benefit", -1: "leans to harm", 0: "is less sure"}[own]
    adjusted = ", which adjusts for covariates," if trial.covariates else ""
    figure = f"{scales.relative_name(fit)} {numbers.effect_interval(measure, effect)}"
    return f"The model{adjusted} {view}: {figure}."


def who_benefits(fit: Fit, horizon: float) -> Answer:
    """The verdict on variation and, apart from it, what goes with risk."""
    detail = (verdict.disagreement(fit), about_risk(fit, horizon))
    return Answer(QUESTIONS[1], verdict.sentence(fit), tuple(filter(None, detail)))


def about_risk(fit: Fit, horizon: float) -> str:
    """Which covariates predict the outcome, and whether the absolute gain follows the risk."""
    trial, said, names = fit.trial, words(fit.trial, horizon), prognostic(fit.trial)
    parts = []
    if names:
        parts.append(
            f"{columns_named(trial, names, 3)} predict{'s' * (len(names) == 1)} the outcome on either arm"
        )
    if said.has_events and trial.covariates and not too_few_events(trial):
        found = next(iter(gain_by_risk(fit, horizon, None, trial.risk_score or None).values()), None)
        if found is not None and found.risks_differ and found.gains_differ:
            low, high = (said.amount(found.groups[end].gain.mean) for end in (found.lowest, found.highest))
            parts.append(
                f"absolute gain differs with risk: an estimated {low} {said.outcome()} at the lowest, "
                f"{high.removesuffix(' in 100')} at the highest"
            )
        elif names:
            parts.append("absolute gain can differ with risk, but here not clearly")
    return f"Separately, {'; '.join(parts)}." if parts else ""


def can_i_trust(fit: Fit) -> Answer:
    """The fit's own checks, and whether its predictions held for patients whom it had not seen."""
    said = (*doubts_and_tests(fit), *checks_passed([fit]))
    return Answer(QUESTIONS[2], said[0], said[1:])


def doubts_and_tests(fit: Fit) -> tuple[str, ...]:
    """Any concerns, then what held-out patients showed."""
    found, result = concerns(fit), fit.checks.get(HELD_OUT)
    tests = [_untested(fit)] if result is None else [_outcomes_held(result), _ranking_held(fit, result)]
    return (*([_with_care(found)] if found else ()), *tests, *narrow_intervals(fit))


def checks_passed(fits: Sequence[Fit]) -> tuple[str, ...]:
    """Nothing, if any of them has a concern."""
    if any(map(concerns, fits)):
        return ()
    agree = all(map(follows_observed, fits))
    return (f"The fit has converged{' and follows the observed results' * agree}.",)


def _with_care(found: tuple[str, ...]) -> str:
    """Names each of a fit's concerns by its opening clause."""
    clauses = dict.fromkeys(re.split(r":|\. |\.$|, and ", text)[0] for text in found)
    return f"{WITH_CARE}: {'; '.join(map(uncapitalised, clauses))}."


def can_be_validated(fit: Fit) -> bool:
    try:
        usable_horizon(fit.trial, None)
    except InputError:
        return False
    return True


def _untested(fit: Fit) -> str:
    if can_be_validated(fit):
        return "The model's predictions have not yet been tested on patients it has not seen."
    if not fit.trial.covariates:
        return "With no covariates, the model predicts only the trial's average."
    return "This trial cannot test the model's predictions on patients it has not seen."


def outcomes_miss(result: HeldOut) -> bool:
    """Whether some held-out group fared otherwise than predicted, by more than chance would explain."""
    seen = (
        (group["predicted"], *group["observed"]) for group in result["outcome_groups"] if group["observed"]
    )
    return any(
        not -FOUR_GROUPS * (mean - low) <= predicted - mean <= FOUR_GROUPS * (high - mean)
        for predicted, mean, low, high in seen
    )


def _outcomes_held(result: HeldOut) -> str:
    if outcomes_miss(result):
        return "The model's predicted outcomes were off for some patients it had not seen."
    if result["concordance"][1] <= 0.5:
        return "In patients it had not seen, the model was right on average, but did not tell them apart."
    return "The model's predicted outcomes held up in patients it had not seen."


def _ranking_held(fit: Fit, result: HeldOut) -> str:
    _, low, high = result["targeting"]["area"]
    is_found = variation(fit).found
    if high < 0:
        return "Those it expected to gain most gained less: do not rely on its ranking."
    if low > 0:
        by_risk = "" if is_found or not words(fit.trial).has_events else ", as can follow from risk alone"
        return f"Those it expected to gain most did gain more{by_risk}."
    weaker = ", by a test too weak to overturn the evidence on who benefits" if is_found else ""
    return f"Its ranking of who gains most was not confirmed{weaker}."


def narrow_intervals(fit: Fit) -> tuple[str, ...]:
    """A warning for single patients' intervals, where a model with one forest meets an effect that varies."""
    return (NARROW_INTERVALS,) if fit.settings.model in ("paper", "normal") and variation(fit).found else ()
