"""What a report says of its limits, and its methods in words for a manuscript."""

import numpy as np

from dashboard.questions.checks.convergence import limits_in_words
from dashboard.questions.results.differing_effects import SCALE_MATTERS
from dashboard.questions.who_benefits.claims import NOT_PROOF_OF_NONE
from dashboard.wording import covariates, numbers, observed, scales
from dashboard.wording.models import why_it_leads
from dashboard.wording.notices import EXPECTED_EFFECT, NARROW_INTERVALS
from engine.analysis import diagnostics
from engine.analysis.measures import follow_up_limit
from engine.data.tables.text import listing, without_flags
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.validation.records import HELD_OUT, NULL_CALIBRATION, TUNING
from engine.version import VERSION

ONE_TIME_RATIO = "one time ratio for each patient throughout follow-up."
CONSTANT_UNLESS_SHOWN = "an effect that changes over follow-up only as far as the data show it."
LIMITS_HEADLINE = "These results are exploratory: they raise questions for another trial to settle."


def in_brief(warnings: tuple[str, ...]) -> str:
    """Each warning's opening clause, for where there is room for no more."""
    return " ".join(dict.fromkeys(warning.split(":")[0].rstrip(".") + "." for warning in warnings))


def limits(fit: Fit) -> tuple[str, ...]:
    trial = fit.trial
    follow_up = numbers.duration(trial, follow_up_limit(trial))
    untested = "Whether the effect really varies has not been tested by refitting."
    searched = "The covariates and subgroups shown were picked from these same data, and show associations."
    on_variation = (
        NOT_PROOF_OF_NONE,
        searched,
        *([] if NULL_CALIBRATION in fit.checks else [untested]),
        SCALE_MATTERS,
    )
    return (
        EXPECTED_EFFECT,
        *(on_variation if trial.covariates else ["With no covariates, the model cannot say who benefits."]),
        *([NARROW_INTERVALS] if trial.covariates and fit.settings.model in ("paper", "normal") else []),
        "The model assumes randomised arms, censoring that says nothing more about a patient's outlook, and "
        + (ONE_TIME_RATIO if fit.causes[0].has_time_ratio else CONSTANT_UNLESS_SHOWN),
        f"Figures beyond {follow_up} are extrapolation. Side effects, costs and other outcomes are not "
        + ("counted." if fit.comparisons == 1 else "counted, unless they are among the endpoints."),
    )


def paragraph(fit: Fit, horizon: float) -> str:
    return " ".join(
        [
            _data(fit),
            *map(without_flags, fit.trial.source.get("notes", ())),
            _observed(fit.trial),
            *_choice(fit),
            model(fit),
            *_scope(fit),
            sampling(fit),
            _estimands(fit, horizon),
            *_checks(fit),
        ]
    )


def _observed(trial: Trial) -> str:
    strata = f", both stratified by {listing(trial.strata, 20)}" if trial.strata else ""
    return (
        f"Observed results are {observed.estimator(trial)} estimates, Cox's hazard ratio with Efron's method "
        f"for ties and the log-rank test{strata}. We checked proportional hazards by Grambsch and Therneau's "
        "test, and interactions by Wald tests in Cox models."
    )


def _data(fit: Fit) -> str:
    trial = fit.trial
    opening = (
        f"We compared the time to {trial.event_name} on {trial.treated_label} with that on "
        f"{trial.control_label} in {numbers.count(len(trial), 'patient')} "
        f"({numbers.count(int(trial.event.sum()), 'event')})"
    )
    if not trial.covariates:
        return f"{opening}, with no covariates."
    names = covariates.titles(trial)
    sentence = f"{opening}, given {numbers.count(len(names), 'baseline covariate')}: {listing(names, 40)}."
    if incomplete := int(np.isnan(trial.x).any(axis=1).sum()):
        sentence += (
            f" We kept {numbers.count(incomplete, 'patient')} with a missing covariate, by letting the trees "
            "split on whether a value was missing."
        )
    return sentence


def _choice(fit: Fit) -> list[str]:
    if fit.choice is None:
        return []
    return [
        "We fitted both the accelerated failure time model of Henderson et al. (2020), here called the "
        "paper's model, and a flexible hazard model, and chose which should lead by a rule fixed beforehand.",
        why_it_leads(fit),
    ]


def model(fit: Fit) -> str:
    settings = fit.settings
    trees = numbers.count(settings.trees, "Bayesian additive regression tree")
    of = "the arm and the covariates" if fit.trial.covariates else "the arm alone"
    mixture = (
        f"a mean-zero Dirichlet process mixture of normal distributions, truncated at {settings.clusters:,} "
        "components"
    )
    priors = f"The prior settings were q = {settings.q:g} and k = {settings.k:g}."
    if settings.model == "flexible":
        return (
            "We used a Bayesian model with a piecewise constant hazard. Its logarithm was the sum of a "
            f"smooth baseline, a prognosis ({trees} and linear terms) and a treatment effect. The effect was "
            "shrunk towards one constant hazard ratio, but could vary between patients and over follow-up. "
            f"The prior setting was k = {settings.k:g}."
        )
    if settings.model == "focused":
        return (
            "We extended the Bayesian accelerated failure time model of Henderson et al. (2020) so that log "
            "time was the sum of a prognosis, a treatment effect and a residual. Prognosis and effect each "
            f"had their own linear terms and their own sparse forest ({trees} for prognosis), and the scale "
            "of the effect's variation was learned from the data. As in the original model, the residual "
            f"followed {mixture}. {priors}"
        )
    if settings.model == "normal":
        return (
            "We used the Bayesian accelerated failure time model of Henderson et al. (2020), but with normal "
            f"residuals in place of its mixture. Log time was a sum of {trees} in {of}. {priors}"
        )
    return (
        "We used the nonparametric Bayesian accelerated failure time model of Henderson et al. (2020). Log "
        f"time was a sum of {trees} in {of}, plus a residual that followed {mixture}. {priors}"
    )


def _scope(fit: Fit) -> list[str]:
    """What else was fitted, beyond these two arms and this event."""
    trial, sentences = fit.trial, []
    if fit.all_arms is not None:
        shared = (
            "with a shared prognosis"
            if fit.settings.model == "flexible"
            else "with the arm as a categorical covariate"
        )
        sentences.append(f"All the arms were fitted together, {shared}.")
    if len(fit.causes) > 1:
        sentences.append(
            f"As {trial.competing_name} competes with {trial.event_name}, we fitted such a model to the "
            "cause-specific hazard of each, and combined the two in each draw to give cumulative incidence."
        )
    if fit.comparisons > 1:
        sentences.append(f"Verdicts allow for {fit.comparisons} comparisons, and intervals do not.")
    return sentences


def sampling(fit: Fit) -> str:
    settings = fit.settings
    imputing = ", imputing censored times at each sweep," if fit.causes[0].has_time_ratio else ""
    return (
        f"We ran {numbers.count(settings.chains, 'Markov chain')} for "
        f"{numbers.count(settings.draws, 'sweep')} after {settings.warmup:,} of warm-up{imputing} "
        f"and kept {numbers.count(fit.kept, 'draw')} (Benefit Lens {VERSION})."
    )


def _estimands(fit: Fit, horizon: float) -> str:
    time_ratio = (
        "A patient's effect is the difference between the arms in expected log time, and its exponential is "
        "the time ratio. "
    )
    return (
        f"{time_ratio if fit.has_time_ratio else ''}A patient's hazard ratio is the ratio of the two arms' "
        "cumulative hazards up to the horizon. "
        f"Absolute benefit is the difference in the share who "
        f"{scales.reported_state(fit.trial, horizon)}, and in the "
        f"{observed.time_name(fit.trial)} up to then. We report "
        "posterior means, taken on the log scale for ratios, with 95% credible intervals."
    )


def _checks(fit: Fit) -> list[str]:
    verdict = "met" if diagnostics.convergence(fit).converged else "did not meet"
    sentences = [
        f"The fit {verdict} the criteria for convergence: {limits_in_words(diagnostics.HEADLINE_LIMITS)} for "
        "the average results (Vehtari et al. 2021), and our own of "
        f"{limits_in_words(diagnostics.OTHER_LIMITS)} for the rest."
    ]
    if null := fit.checks.get(NULL_CALIBRATION):
        sentences.append(
            f"We tested for heterogeneity by refitting {numbers.count(len(null['null']), 'trial')} "
            "re-randomised with the same relative effect for all."
        )
    if held := fit.checks.get(HELD_OUT):
        sentences.append(f"We checked predictions in held-out patients, over {held['folds']} folds.")
    if tuning := fit.checks.get(TUNING):
        sentences.append(
            f"We compared {len(tuning['candidates'])} settings of q, k and the number of trees by "
            f"{tuning['folds']}-fold cross-validation."
        )
    return sentences
