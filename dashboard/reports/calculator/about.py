"""The calculator's About part: what the trial was, what it found, and how far the model was checked."""

import datetime
from collections.abc import Sequence

import numpy as np

from dashboard.questions.answers import can_i_trust, did_it_work
from dashboard.questions.patient.answer import Json, say
from dashboard.questions.refitting.analyses import of_check
from dashboard.wording import covariates, numbers, variation
from dashboard.wording.models import model_name
from dashboard.wording.notices import DISCLAIMER, EXPECTED_EFFECT
from dashboard.wording.outcomes import sentence_case
from engine.analysis.variation import variation as variation_in
from engine.analysis.whole_trial.options import by_endpoint
from engine.data.cohort import Cohort
from engine.data.tables.names import is_id
from engine.data.tables.text import listing
from engine.posterior.fit import Fit
from engine.posterior.population import FEWEST_PATIENTS
from engine.posterior.whole_fit import WholeFit
from engine.validation.records import HELD_OUT, SECOND_TRIAL
from engine.version import VERSION

NO_AUDIENCE = "The trial's team has not said."
_HOW_IT_WORKS = (
    f"{EXPECTED_EFFECT} A likely range is a 95% interval. A value that is not known is averaged over made-up "
    "patients who resemble the trial's, given the values that are known.",
    "This file holds a model of the trial and rounded summaries, and no patient's row. It makes no request "
    "over any network.",
)


def parts(analysis: Fit | WholeFit, horizons: Sequence[float], own_words: str) -> list[Json]:
    """Headings, each with its paragraphs of plain text."""
    trial, endpoints = analysis.trial, by_endpoint(analysis)
    pairs = [(fit, at) for at, fits in enumerate(endpoints) for fit in fits]

    checks = [_checks(fit) for fit, _ in pairs]
    if len(set(checks)) > 1:
        names = (f"{sentence_case(fit.trial.endpoint)}, {fit.trial.treated_label}" for fit, _ in pairs)
        checks = [f"{name}: {own}" for name, own in zip(names, checks, strict=True)]
    made = f"Made on {datetime.date.today().isoformat()} with Benefit Lens {VERSION}."
    found = {
        "From the trial's team": [own_words.strip()],
        "The trial": [trial.about.source, _size(analysis), _design(trial)],
        say("audience_heading"): [trial.about.audience or ("" if own_words.strip() else NO_AUDIENCE)],
        "What the trial found": [f"{did_it_work(fit, horizons[at])} {_variation(fit)}" for fit, at in pairs],
        "How the model was checked": [_models(endpoints), *dict.fromkeys(checks)],
        "Limits": [*_HOW_IT_WORKS, f"{DISCLAIMER} It does not replace a doctor's judgement. {made}"],
    }
    kept = {heading: list(filter(None, paragraphs)) for heading, paragraphs in found.items()}
    return [{"heading": heading, "paragraphs": own} for heading, own in kept.items() if own]


def _size(analysis: Fit | WholeFit) -> str:
    trial, endpoints = analysis.trial, by_endpoint(analysis)
    labels = [endpoints[0][0].trial.control_label, *(fit.trial.treated_label for fit in endpoints[0])]
    arms = [f"{size:,} on {label}" for size, label in zip(np.bincount(trial.arm), labels, strict=True)]
    sentences = [f"A randomised trial of {numbers.count(len(trial), 'patient')}: {listing(arms, len(arms))}."]
    for fits in endpoints:
        own = (fits[0].all_arms if len(fits) > 1 else None) or fits[0].trial
        counts = [f"{numbers.count(len(own), 'patient')} {'followed' if own.has_time else 'with an outcome'}"]
        counts += [numbers.count(int(own.event.sum()), "event")] * (own.kind != "measured")
        if own.competing is not None:
            others = int(own.competing.sum())
            amount = f"{others:,}" if others >= FEWEST_PATIENTS else f"fewer than {FEWEST_PATIENTS}"
            counts.append(f"{amount} with {own.competing_name} first")
        sentences.append(f"{sentence_case(own.endpoint)}: {', '.join(counts)}.")
    return " ".join(sentences)


def _design(trial: Cohort) -> str:
    def called(name: str) -> str:
        return covariates.name(trial, trial.column(name)[0])

    sentences = []
    if trial.study:
        studies = len(np.unique(trial.column(trial.study)[1]))
        sentences.append(
            f"It pools {studies} studies, each with its own risk and effect. Choose one under "
            f"{called(trial.study)}, or leave that for the studies on average."
        )
    if trial.strata:
        sentences.append(f"Randomisation was stratified by {listing(map(called, trial.strata), 20)}.")
    if trial.clusters is not None and is_id(trial.cluster):
        sentences.append(
            f"Each row, such as one eye, counts as a patient. They are from {trial.clusters.max() + 1:,} "
            "people, and the ranges allow for that."
        )
    elif trial.clusters is not None:
        sentences.append(
            f"It randomised {int(trial.clusters.max()) + 1:,} groups by {trial.cluster}, and not single "
            "patients. The ranges allow for that, and the figures are for a new group."
        )
    return " ".join(sentences)


def _variation(fit: Fit) -> str:
    """The verdict's own sentence may list a modifier's levels, so it is not used if any of those is rare."""
    found, trial = variation_in(fit), fit.trial
    columns = [trial.column(name) for name in found.modifiers]
    counts = [
        np.unique(values[~np.isnan(values)], return_counts=True)[1] for c, values in columns if c.levels
    ]
    if all(own.min() >= FEWEST_PATIENTS for own in counts):
        return variation.sentence(fit)
    return say(f"variation_{found.verdict}", modifiers=listing(covariates.name(trial, c) for c, _ in columns))


def _models(endpoints: Sequence[Sequence[Fit]]) -> str:
    names = dict.fromkeys(model_name(fits[0].settings.model, fits[0].trial.kind) for fits in endpoints)
    return (
        "The figures come from a Bayesian model of regression trees, which Benefit Lens calls "
        f"{listing(name[0].lower() + name[1:] for name in names)}."
    )


def _checks(fit: Fit) -> str:
    """Only sentences that hold no file's name, no patient's time and no small group."""
    held_out = [each.headline for each in of_check(fit, HELD_OUT) if each.key == "held-out-outcome"]
    second = [each.headline for each in of_check(fit, SECOND_TRIAL)[:3]]
    return " ".join(
        [str(can_i_trust(fit)), *held_out, *(second or ["No second trial has been used to test it."])]
    )
