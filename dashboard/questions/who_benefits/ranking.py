"""Covariates, ranked by how much the effect changes with them."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.refitting.verdict import heterogeneity_verdict
from dashboard.questions.slide import ForestSlide, Slide
from dashboard.questions.view import View
from dashboard.questions.who_benefits.claims import (
    MOST_ROWS,
    NO_COVARIATES,
    NOT_PROOF_OF_NONE,
    as_shown,
    change_title,
    effect_name,
    names_of,
    provenance,
    unrounded_columns,
)
from dashboard.wording import covariates, numbers, scales
from engine.analysis.measures import (
    Measure,
    relative_measure,
)
from engine.analysis.modifiers import (
    CLEAR,
    POSSIBLE,
    EvidenceGrade,
    Modifier,
    rank_modifiers,
    strongest_evidence,
)
from engine.data.tables.text import listing
from engine.data.trial import Trial
from engine.posterior.fit import Fit

LEADING = 3
ADD_COVARIATES = "Choose covariates, and fit again."
ASSOCIATION = (
    "These are associations: changing a covariate need not change the benefit, and related covariates can "
    "stand in for each other."
)
RANKING = (
    "Influence is how far a covariate typically moves a patient's effect from the average. It counts curved "
    "patterns, and those that need two covariates. Evidence is clear when at least "
    f"{numbers.percent(CLEAR)} of the model's draws agree on the pattern, and possible from "
    f"{numbers.percent(POSSIBLE)}; a very small influence counts as neither."
)
EVIDENCE = {
    EvidenceGrade.CLEAR: "Clear",
    EvidenceGrade.POSSIBLE: "Possible",
    EvidenceGrade.NONE: "None found",
}
_FAVOURED = {
    "high": "Higher values",
    "low": "Lower values",
    "middle": "Middle values",
    "extremes": "Both extremes",
    "missing": "Differs where not recorded",
}


def find(view: View) -> Finding:
    found = ranking(view.fit, view.measure)
    # The page has already opened with the answer.
    return (
        replace(found, headline="Covariates by how much the effect changes with them.")
        if view.on_page
        else found
    )


def ranking_in_words(fit: Fit, measure: Measure) -> Finding:
    ranked = rank_modifiers(fit, measure)
    if not ranked:
        return Finding("modifiers", "Effect modifiers", NO_COVARIATES, (ADD_COVARIATES,))
    detail = [ASSOCIATION, RANKING]
    if fit.comparisons > 1:
        detail.append(f"Those limits are made stricter here, to allow for {fit.comparisons} comparisons.")
    if not measure.is_relative:
        detail.insert(0, _absolute_scale_note(fit, measure.horizon))
    if strongest_evidence(fit, measure) < EvidenceGrade.CLEAR:
        detail.insert(0, NOT_PROOF_OF_NONE)
    if verdict := heterogeneity_verdict(fit):
        detail.insert(0, verdict)
    headline, warnings = _headline(fit, measure, ranked), scale_warnings(fit, measure)
    return Finding("modifiers", "Effect modifiers", headline, tuple(detail), warnings=warnings)


def ranking(fit: Fit, measure: Measure) -> Finding:
    trial, ranked, words = fit.trial, rank_modifiers(fit, measure), ranking_in_words(fit, measure)
    if not ranked:
        return words
    names = [covariates.some(trial, [modifier.column]) for modifier in ranked]
    sizes = [as_shown(measure, modifier.influence) for modifier in ranked]
    about = pd.DataFrame(
        {
            "Covariate": names,
            "Prespecified": [
                "Yes" if trial.covariates[m.column].name in trial.prespecified else "" for m in ranked
            ],
            "Evidence": [EVIDENCE[modifier.evidence] for modifier in ranked],
            "More benefit with": [_favoured(trial, modifier) for modifier in ranked],
        }
    )
    top = slice(MOST_ROWS)
    figure = forest(
        trial,
        measure,
        names[top],
        sizes[top],
        title=change_title(trial, measure, "Influence on the"),
        faint=[modifier.evidence < EvidenceGrade.CLEAR for modifier in ranked[top]],
    )
    table = about.assign(Influence=[numbers.effect_interval(measure, size) for size in sizes])[top]
    return replace(
        words,
        figure=figure,
        table=table.loc[:, (table != "").any()],
        numbers=about.assign(
            **unrounded_columns(measure, "Influence", sizes), Agreement=[m.certainty for m in ranked]
        ),
    )


def leading(fit: Fit, measure: Measure) -> list[int]:
    """The most influential covariates, which the charts show until the user picks others."""
    return [modifier.column for modifier in rank_modifiers(fit, measure)[:LEADING]]


def leading_pair(fit: Fit, measure: Measure) -> tuple[int, int]:
    first, second = rank_modifiers(fit, measure)[:2]
    return first.column, second.column if first.partner is None else first.partner


def _headline(fit: Fit, measure: Measure, ranked: Sequence[Modifier]) -> str:
    trial, clear = fit.trial, _with(ranked, EvidenceGrade.CLEAR)
    effect, status = effect_name(trial, measure), provenance(fit, measure, names_of(trial, clear))
    if clear:
        ways = [_favouring(trial, modifier) for modifier in ranked if modifier.column in clear]
        if all(ways) and len(ways) <= 3:
            return f"T{effect[1:]} is more favourable {listing(f'with {way}' for way in ways)} ({status})."
        return f"T{effect[1:]} changes with {covariates.some(trial, clear)} ({status})."
    headline = f"No covariate clearly changes {effect} ({status})"
    if possible := _with(ranked, EvidenceGrade.POSSIBLE):
        return f"{headline}; a hint for {covariates.some(trial, possible, 2)} could be chance."
    return f"{headline}."


def _with(ranked: Sequence[Modifier], evidence: EvidenceGrade) -> list[int]:
    return [modifier.column for modifier in ranked if modifier.evidence == evidence]


def _favouring(trial: Trial, modifier: Modifier) -> str | None:
    """Lower Age; Sex: Female. None where no one direction describes it."""
    if isinstance(modifier.favoured, int):
        return covariates.named_value(trial, modifier.column, modifier.favoured)
    word = {"high": "higher", "low": "lower", "middle": "mid-range"}.get(modifier.favoured)
    return word and f"{word} {covariates.some(trial, [modifier.column])}"


def _absolute_scale_note(fit: Fit, horizon: float) -> str:
    trial = fit.trial
    clear = _with(rank_modifiers(fit, relative_measure(fit, horizon)), EvidenceGrade.CLEAR)
    status = provenance(fit, relative_measure(fit, horizon), names_of(trial, clear))
    return (
        "An absolute gain also follows a patient's risk, even when the treatment works alike in everyone. "
        f"On the {scales.relative_name(fit)}, which leaves risk aside, "
        + (
            f"the effect changes with {covariates.some(trial, clear)} ({status})."
            if clear
            else "no covariate stands out."
        )
    )


def _favoured(trial: Trial, modifier: Modifier) -> str:
    """Who gets more benefit, left blank where there is no evidence to describe."""
    if modifier.evidence == EvidenceGrade.NONE:
        return ""
    partner = "" if modifier.partner is None else covariates.some(trial, [modifier.partner])
    if modifier.favoured == "combination":
        return f"Depends on {partner}"
    if isinstance(modifier.favoured, int):
        text = trial.covariates[modifier.column].levels[modifier.favoured]
    else:
        text = _FAVOURED[modifier.favoured]
    return f"{text}, depending on {partner}" if partner else text


def has_modifiers(view: View) -> bool:
    """Whether any covariate differs between patients."""
    return bool(rank_modifiers(view.fit, view.measure))


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    (found,) = findings
    footnote = [line for line in found.detail if line in (NOT_PROOF_OF_NONE, RANKING)]
    return None if found.table is None else ForestSlide(found, table=found.table, footnote=footnote)
