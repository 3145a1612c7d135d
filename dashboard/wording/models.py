"""The models' names, what each assumes, and why a model leads."""

from __future__ import annotations

from typing import TYPE_CHECKING

from engine.posterior.choice import ANOTHER_COMPARISON

if TYPE_CHECKING:
    from engine.posterior.fit import Fit
    from engine.posterior.whole_fit import WholeFit

MODEL_NAMES = {
    "auto": "Automatic",
    "paper": "The time-ratio model",
    "flexible": "The time-varying model",
    "focused": "The focused time-ratio model",
    "normal": "The log-normal time-ratio model",
}
ASSUMPTIONS = {
    "auto": "Fits the next two, and leads with the one that suits the trial.",
    "paper": "Treatment stretches each patient's time by one ratio.",
    "flexible": "The effect may start late, fade or reverse, and curves may level off.",
    "focused": "One time ratio for each patient, modelled apart from prognosis.",
    "normal": "One time ratio for each patient, and log-normal times.",
}
_WITHOUT_TIME = {  # by the kind of outcome, then the model
    "binary": dict.fromkeys(MODEL_NAMES, "The odds-ratio model"),
    "measured": dict.fromkeys(MODEL_NAMES, "The mean-difference model")
    | dict.fromkeys(("paper", "normal"), "The one-forest mean-difference model"),
}
CITATION = (
    "Henderson NC, Louis TA, Rosner GL, Varadhan R. Individualized treatment effects with censored data via "
    "fully nonparametric Bayesian accelerated failure time models. Biostatistics 2020;21(1):50–68. "
    "doi:10.1093/biostatistics/kxy028"
)
SOURCE = f"The time-ratio model is from {CITATION}"
REASONS = {
    "trusted": "nothing in this trial speaks clearly against it",
    "changes_over_time": "the two models disagree about the gap between the arms, which one time ratio "
    "cannot follow",
    "no_covariates": "with no covariates the question is how the arms differ over follow-up, which it leaves "
    "free",
    "misses_kaplan_meier": "the time-ratio model misses the trial's own Kaplan-Meier curves",
    "too_few_events": "it predicts left-out patients at least as well as the time-ratio model, whose "
    "assumption this trial is too small to confirm",
    "effect_varies": "its intervals are the safer ones if the effect differs between patients",
    "prespecified": "it gives each prespecified covariate an effect of its own, which the time-ratio model "
    "would shrink",
    "predicts_as_well": "it predicts left-out patients about as well as the time-ratio model, and assumes "
    "less",
    "another_comparison": "one model serves all the arms, and another pair of them needs it",
    "competing_event": "the time-ratio model is in doubt for the competing event",
    "predicts_better": "it predicts left-out patients better than the time-ratio model does",
}


def model_name(model: str, kind: str = "time") -> str:
    """By what it assumes, which depends on the kind of outcome that it was given."""
    return _WITHOUT_TIME.get(kind, MODEL_NAMES)[model]


def leads(fit: Fit) -> bool:
    """A model that was run alone leads too."""
    return fit.choice is None or fit.choice.leader == fit.settings.model


def why_it_leads(fit: Fit) -> str:
    """Empty for a model that was run alone."""
    if fit.choice is None:
        return ""
    reason = REASONS.get(fit.choice.reason, "it suits this trial better")
    sentence = f"{MODEL_NAMES[fit.choice.leader]} leads, because {reason}."
    return (
        sentence
        if leads(fit)
        else f"These results are from {MODEL_NAMES[fit.settings.model].lower()}. {sentence}"
    )


def why_each_leads(whole: WholeFit) -> str:
    """For each endpoint, from the comparison that asked for its model."""
    reasons = {}
    for at, endpoint in enumerate(whole.trial.endpoints):
        fits = whole.against_control(at)
        deciding = next(
            (fit for fit in fits if fit.choice and fit.choice.reason != ANOTHER_COMPARISON), fits[0]
        )
        if deciding.choice is not None:
            reasons[endpoint.name] = why_it_leads(deciding)
    if len(set(reasons.values())) == 1:
        return reasons.popitem()[1]
    return " ".join(f"For {name}: {reason}" for name, reason in reasons.items())
