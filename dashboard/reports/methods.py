"""What a report says of its limits, and its methods in words for a manuscript."""

from collections.abc import Sequence

import numpy as np

from dashboard.questions.answers import narrow_intervals
from dashboard.questions.checks.convergence import limits_in_words
from dashboard.questions.refitting.held_out import how_split
from dashboard.wording import covariates, numbers, observed, scales
from dashboard.wording.models import why_it_leads
from dashboard.wording.notices import EXPECTED_EFFECT, NOT_PROOF_OF_NONE, SCALE_MATTERS
from dashboard.wording.outcomes import words
from dashboard.wording.subgroups import columns_named
from engine.analysis import diagnostics
from engine.analysis.measures import follow_up_limit
from engine.analysis.observed.design import is_standardised, studies_of
from engine.analysis.variation import variation
from engine.analysis.variation.verdict import CLEAR, POSSIBLE, PRESPECIFIED
from engine.data.tables.text import listing, without_flags
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.validation.records import HELD_OUT, NULL_CALIBRATION, TUNING
from engine.version import VERSION

LIMITS_HEADLINE = "These results are exploratory: they raise questions for another trial to settle."
FROM_THE_DATA = "A covariate that was not prespecified was picked from these same data, and needs confirming."
REGRESSIONS = {"time": "Cox", "binary": "logistic", "measured": "linear"}
EFFECTS = {
    "binary": "A patient's effect is their odds ratio, or the difference or ratio of their two risks.",
    "measured": "A patient's effect is the difference between their expected outcomes on the two arms.",
}


def in_brief(warnings: tuple[str, ...]) -> str:
    """Each warning's opening clause, for where there is room for no more."""
    return " ".join(dict.fromkeys(w.split(":")[0].split(". ")[0].rstrip(".") + "." for w in warnings))


def limits(fits: Sequence[Fit]) -> tuple[str, ...]:
    """Of one comparison, or of all that a trial has."""
    verdicts, timed = [variation(fit) for fit in fits], [fit for fit in fits if fit.trial.has_time]
    is_post_hoc = any(not each.evidence[name].foreseen for each in verdicts for name in each.modifiers)
    found = [EXPECTED_EFFECT]
    if not fits[0].trial.covariates:
        found.append("With no covariates, the model cannot say who benefits.")
    else:
        found += [NOT_PROOF_OF_NONE] * any(not each.found for each in verdicts)
        found += [FROM_THE_DATA] * is_post_hoc
        found += [SCALE_MATTERS] * any(words(fit.trial).has_events for fit in fits)
    found += [warning for fit in fits for warning in narrow_intervals(fit)]
    if timed:
        shortest = min((fit.trial for fit in timed), key=follow_up_limit)
        constant = ", and one time ratio for each patient throughout"
        found.append(
            "The model assumes that censoring says nothing more about a patient's outlook"
            f"{constant * any(fit.causes[0].has_time_ratio for fit in timed)}. Figures beyond "
            f"{numbers.duration(shortest, follow_up_limit(shortest))} are extrapolation."
        )
    if any(sum(fit.trial.source.get("missing_outcomes", ())) for fit in fits):
        found.append("Patients with no recorded outcome are left out, as if they were like the others.")
    unless = ", unless they are among the endpoints" * (len({fit.trial.endpoint for fit in fits}) > 1)
    return (*dict.fromkeys(found), f"Side effects, costs and other outcomes are not counted{unless}.")


def paragraph(fit: Fit, horizon: float) -> str:
    sentences = [
        _data(fit.trial),
        *map(without_flags, fit.trial.source.get("notes", ())),
        _observed(fit.trial),
        *_design(fit.trial),
        _verdict(fit),
        _choice(fit),
        of_model(fit),
        *_scope(fit),
        _estimands(fit, horizon),
        *_checks(fit),
    ]
    return " ".join(filter(None, sentences))


def _data(trial: Trial) -> str:
    outcome = {"time": "the time to ", "binary": "the chance of ", "measured": ""}[
        trial.kind
    ] + trial.event_name
    events = f" ({numbers.count(int(trial.event.sum()), 'event')})" * words(trial).has_events
    names = covariates.titles(trial)
    given = f"given {numbers.count(len(names), 'baseline covariate')}: {listing(names, 40)}"
    text = (
        f"We compared {outcome} on {trial.treated_label} with that on {trial.control_label} in "
        f"{numbers.count(len(trial), 'patient')}{events}, {given if names else 'with no covariates'}."
    )
    if incomplete := int(np.isnan(trial.x).any(axis=1).sum()):
        text += (
            f" We kept {numbers.count(incomplete, 'patient')} with a missing covariate, by letting the trees "
            "split on whether a value was missing."
        )
    if any(missing := trial.source.get("missing_outcomes", ())):
        text += (
            f" We left out those with no recorded outcome: {missing[1]:,} on {trial.treated_label} and "
            f"{missing[0]:,} on {trial.control_label}."
        )
    return text


def _observed(trial: Trial) -> str:
    if trial.has_time:
        return (
            f"Observed results are {observed.estimator(trial)} estimates, Cox's hazard ratio with Efron's "
            "method for ties and the log-rank test. We checked proportional hazards by Grambsch and "
            "Therneau's test."
        )
    if trial.kind == "binary":
        return (
            "Observed results are each arm's risk, their difference with Newcombe's interval, the risk and "
            "odds ratios, and the chi-squared test."
        )
    text = "Observed results are each arm's mean, and their difference with Welch's interval"
    if trial.baseline_value:
        text += (
            f"; the test is of that difference adjusted for {columns_named(trial, [trial.baseline_value])}"
        )
    return f"{text}."


def _design(trial: Trial) -> list[str]:
    """How the observed results allow for it."""
    sentences, strata = [], columns_named(trial, trial.stratified_by, 20)
    if trial.study:
        sentences.append(
            f"The patients were pooled from {studies_of(trial).max() + 1} studies "
            f"({columns_named(trial, [trial.study])}), and arms were compared only within a study."
        )
    if trial.stratified_by:
        sentences.append(f"The test was stratified by {strata}.")
    if is_standardised(trial):
        sentences.append(
            "As the allocation differed, each arm's figures were standardised over those strata."
        )
    if trial.clusters is not None:
        sentences.append(
            f"The patients were in {trial.clusters.max() + 1:,} clusters ({trial.cluster}), so observed "
            "intervals and the test use a cluster-robust variance with a small-sample correction."
        )
    return sentences


def _verdict(fit: Fit) -> str:
    trial, found = fit.trial, variation(fit)
    if found.verdict is None:
        return ""
    kept = [
        *["within strata"] * bool(trial.stratified_by),
        *["of whole clusters"] * (trial.clusters is not None),
    ]
    trials = " ".join(["re-randomisations", " and ".join(kept)]).strip()
    text = (
        "We judged variation in the effect without the Bayesian model, by score tests of each covariate's "
        "interaction with the arm (trends, thresholds, U shapes, missingness and pairs) in a "
        f"{REGRESSIONS[trial.kind]} regression adjusted for the covariates. Each was referred to the largest "
        f"in {trials} (Westfall and Young 1993), and called possible at p ≤ {POSSIBLE:g} and clear at "
        f"p ≤ {CLEAR:g}."
    )
    if found.prespecified:
        names = columns_named(trial, (each.name for each in found.prespecified), 20)
        text += (
            f" What was prespecified ({names}) was tested apart, and called clear at p ≤ {PRESPECIFIED:g}."
        )
    return f"{text} The forest plot's p-values are unadjusted Wald tests."


def _choice(fit: Fit) -> str:
    if fit.choice is None:
        return ""
    return (
        "We fitted a time-ratio model (Henderson et al. 2020) and a time-varying hazard model, and chose "
        "which should lead by a rule fixed beforehand."
    )


def of_model(fit: Fit, with_reason: bool = True) -> str:
    """The model, how it allows for the design, and its run."""
    parts = (why_it_leads(fit) * with_reason, _model(fit), *_design_in_model(fit), _sampling(fit))
    return " ".join(filter(None, parts))


def _model(fit: Fit) -> str:
    settings, kind = fit.settings, fit.trial.kind
    trees = numbers.count(settings.trees, "Bayesian additive regression tree")
    of = "the arm and the covariates" if fit.trial.covariates else "the arm alone"
    mixture = (
        f"a mean-zero Dirichlet process mixture of normal distributions, truncated at {settings.clusters:,} "
        "components"
    )
    priors = f"The prior settings were q = {settings.q:g} and k = {settings.k:g}."
    apart = (
        f"Prognosis and effect each had their own linear terms and their own sparse forest ({trees} for "
        "prognosis), and the scale of the effect's variation was learned from the data."
    )
    if kind == "binary":
        return (
            f"We used a Bayesian logistic model. The log odds were the sum of a prognosis ({trees} and "
            "linear terms) and a treatment effect, which was shrunk towards one odds ratio but could vary "
            f"between patients. The prior setting was k = {settings.k:g}."
        )
    if kind == "measured":
        mean = f"a sum of {trees} in {of}."
        if settings.model == "focused":
            mean = f"the sum of a prognosis and a treatment effect. {apart}"
        return f"We used a Bayesian model with normal residuals, in which the mean was {mean} {priors}"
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
            f"time was the sum of a prognosis, a treatment effect and a residual. {apart} As in the original "
            f"model, the residual followed {mixture}. {priors}"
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


def _design_in_model(fit: Fit) -> list[str]:
    """An analysis saved by an earlier version may have strata that were not among its covariates."""
    trial = fit.trial
    modelled = {covariate.name for covariate in trial.covariates}
    sentences = []
    if strata := [name for name in trial.strata if name in modelled]:
        sentences.append(f"The strata ({columns_named(trial, strata, 20)}) were among its covariates.")
    if trial.study:
        is_flexible = fit.settings.model == "flexible"
        how = "shrunk towards the others'" if is_flexible else "that could differ as with any covariate"
        sentences.append(f"Each study had its own baseline risk, and an effect {how}.")
    if trial.clusters is not None:
        sentences.append(
            f"Each cluster ({trial.cluster}) had a random effect; a new patient is from a new one."
        )
    return sentences


def _sampling(fit: Fit) -> str:
    settings = fit.settings
    imputing = ", imputing censored times at each sweep," if fit.causes[0].has_time_ratio else ""
    return (
        f"We ran {numbers.count(settings.chains, 'Markov chain')} for "
        f"{numbers.count(settings.draws, 'sweep')} after {settings.warmup:,} of warm-up{imputing} "
        f"and kept {numbers.count(fit.kept, 'draw')} (Benefit Lens {VERSION})."
    )


def _scope(fit: Fit) -> list[str]:
    """What else was fitted, beyond these two arms and this event."""
    trial, sentences = fit.trial, []
    if fit.all_arms is not None:
        is_one_forest = fit.settings.model in ("paper", "normal")
        shared = "with the arm as a categorical covariate" if is_one_forest else "with a shared prognosis"
        sentences.append(f"All the arms were fitted together, {shared}.")
    if len(fit.causes) > 1:
        sentences.append(
            f"As {trial.competing_name} competes with {trial.event_name}, we fitted such a model to the "
            "cause-specific hazard of each, and combined the two in each draw to give cumulative incidence."
        )
    if fit.comparisons > 1:
        sentences.append(f"Verdicts allow for {fit.comparisons} comparisons, and intervals do not.")
    return sentences


def _estimands(fit: Fit, horizon: float) -> str:
    trial = fit.trial
    on_logs = ", taken on the log scale for ratios," * words(trial).has_events
    reported = f"We report posterior means{on_logs} with 95% credible intervals."
    if not trial.has_time:
        return f"{EFFECTS[trial.kind]} {reported}"
    time_ratio = (
        "A patient's effect is the difference between the arms in expected log time, and its exponential is "
        "the time ratio. "
    )
    return (
        f"{time_ratio * fit.has_time_ratio}A patient's hazard ratio is the ratio of the two arms' cumulative "
        "hazards up to the horizon or, where it stands beside Cox's, up to when "
        f"{numbers.percent(observed.MOST_EVENTS)} of the events had happened. Absolute benefit is the "
        "difference in the share who "
        f"{scales.reported_state(trial, horizon)}, and in the {observed.time_name(trial)} up to then. "
        f"{reported}"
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
            f"As further evidence on variation, we refitted {numbers.count(len(null['null']), 'trial')} "
            "re-randomised with the same effect for all."
        )
    if held := fit.checks.get(HELD_OUT):
        sentences.append(f"We checked predictions in held-out patients. {how_split(fit.trial, held)}")
    if tuning := fit.checks.get(TUNING):
        sentences.append(
            f"We compared {len(tuning['candidates'])} settings of the priors and the number of trees by "
            f"{tuning['folds']}-fold cross-validation."
        )
    return sentences
