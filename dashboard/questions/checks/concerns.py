"""What must be said beside any result of a fit."""

from dashboard.questions.checks.convergence import convergence_sentence
from dashboard.questions.checks.model_curves import after_a_miss, agreement_sentence
from dashboard.wording import numbers, observed, scales
from dashboard.wording.outcomes import words
from dashboard.wording.scales import beyond_follow_up
from engine.analysis import diagnostics
from engine.analysis.cautions import outcome_cautions
from engine.analysis.goodness_of_fit import FEWEST_EVENTS, GoodnessOfFit, agreement
from engine.analysis.measures import Measure
from engine.data.description import outcome_loss
from engine.data.trial import Trial
from engine.posterior.fit import Fit

FEWEST_IN_AN_ARM = 5
FIT_WITH_AUTO = "Fit again with --model auto, which lets the effect change over follow-up where it needs to."


def concerns(fit: Fit) -> tuple[str, ...]:
    """What is wrong with this fit in particular."""
    state, check = diagnostics.convergence(fit), against_observed(fit)
    found = list(_few_events(fit.trial))
    if not state.converged:
        found.append(convergence_sentence(state))
    if check is not None and check.missed:
        found.append(f"{agreement_sentence(fit.trial, check)} {after_a_miss(fit, check)}")
    return (*found, *filter(None, [outcome_loss(fit.trial)]), *outcome_cautions(fit))


def against_observed(fit: Fit) -> GoodnessOfFit | None:
    return agreement(fit) if fit.trial.has_time else None


def horizon_warnings(fit: Fit, horizon: float) -> tuple[str, ...]:
    """Whether a horizon lies beyond follow-up."""
    return beyond_follow_up(fit.trial, horizon)


def needs_another_model(fit: Fit) -> bool:
    """Whether a model with one time ratio was run alone, and misses what the trial observed."""
    check = against_observed(fit)
    return fit.has_time_ratio and fit.choice is None and check is not None and check.missed


def cautions(fit: Fit) -> tuple[str, ...]:
    """The concerns, with their remedy on the command line."""
    return concerns(fit) + ((FIT_WITH_AUTO,) if needs_another_model(fit) else ())


def scale_warnings(fit: Fit, measure: Measure) -> tuple[str, ...]:
    if measure.uses_horizon:
        return horizon_warnings(fit, measure.horizon)
    return scales.extrapolation(fit.trial, measure)


def too_few_events(trial: Trial) -> bool:
    return words(trial).informative()[0].sum() < FEWEST_EVENTS


def _few_events(trial: Trial) -> tuple[str, ...]:
    """A caution if the trial or one of its arms has too few events; otherwise nothing."""
    consequence = "so the results owe much to the model's prior assumptions."
    counted, noun = words(trial).informative()
    if too_few_events(trial):
        return (f"Too few {noun}s: the trial has {counted.sum()}, {consequence}",)
    arms = ((trial.control_label, ~trial.arm), (trial.treated_label, trial.arm))
    return tuple(
        f"Too few {noun}s in one arm: {label} has {counted[arm].sum()}, {consequence}"
        for label, arm in arms
        if counted[arm].sum() < FEWEST_IN_AN_ARM
    )


def overall_verdict(fit: Fit, found: tuple[str, ...]) -> str:
    """Given its `concerns`."""
    check, method = against_observed(fit), observed.estimator(fit.trial)
    if found:
        return f"Read this fit with care: its checks raise {numbers.count(len(found), 'concern')}."
    if check is None or check.agrees is None:
        return f"The fit has converged, but there are too few events to tell whether it follows {method}."
    return f"The fit has converged, and its curves agree with {method} as far as this trial can tell."
