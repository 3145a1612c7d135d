"""What must be said beside any result of a fit."""

from dashboard.questions.checks import calibration, model_curves
from dashboard.questions.checks.convergence import convergence_sentence
from dashboard.wording import scales
from dashboard.wording.outcomes import words
from dashboard.wording.scales import beyond_follow_up
from engine.analysis import diagnostics
from engine.analysis.goodness_of_fit import FEWEST_EVENTS, TELLING_EVENTS, agreement
from engine.analysis.measures import Measure
from engine.analysis.outcome_spread import outcome_cautions
from engine.data.description import outcome_loss
from engine.data.trial import Trial
from engine.posterior.fit import Fit

FEWEST_IN_AN_ARM = 5
FIT_WITH_AUTO = "Fit again with --model auto, which lets the effect change over follow-up where it needs to."


def concerns(fit: Fit) -> tuple[str, ...]:
    """What is wrong with this fit in particular, and with its outcome."""
    return (*faults(fit), *filter(None, [outcome_loss(fit.trial)]), *outcome_cautions(fit))


def faults(fit: Fit) -> tuple[str, ...]:
    """The concerns that put every estimate in doubt."""
    state, found = diagnostics.convergence(fit), list(_few_events(fit.trial))
    if not state.converged:
        found.append(convergence_sentence(state))
    if miss := miss_sentence(fit):
        found.append(f"{miss} {_after_a_miss(fit)}")
    return tuple(found)


def miss_sentence(fit: Fit) -> str:
    """Empty unless the model misses what the trial observed."""
    return model_curves.miss_sentence(fit) if fit.trial.has_time else calibration.miss_sentence(fit)


def follows_observed(fit: Fit) -> bool:
    """False also where the trial is too small to tell."""
    if fit.trial.has_time:
        return (check := agreement(fit)) is not None and bool(check.agrees)
    return words(fit.trial).informative()[0].sum() >= TELLING_EVENTS and not miss_sentence(fit)


def _after_a_miss(fit: Fit) -> str:
    if (check := agreement(fit)) and check.contrast.missed and fit.has_time_ratio:
        return (
            "No constant time ratio fits an effect that is delayed, fades or reverses, so trust "
            "Kaplan-Meier over these results."
        )
    return "Trust the observed figures over the model's estimates."


def horizon_warnings(fit: Fit, horizon: float) -> tuple[str, ...]:
    """Whether a horizon lies beyond follow-up."""
    return beyond_follow_up(fit.trial, horizon)


def needs_another_model(fit: Fit) -> bool:
    """Whether a model with one time ratio was run alone, and misses what the trial observed."""
    check = agreement(fit)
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
