"""The one verdict on who benefits, in words. No other sentence may pass a verdict on variation."""

from collections.abc import Iterable
from typing import Any

from dashboard.wording import covariates, numbers
from engine.analysis.variation import Evidence, Variation, variation
from engine.data.tables.text import listing
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.validation.records import LEVEL, NULL_CALIBRATION

_OBSTACLES = {
    "covariates": "No covariate tells enough patients apart to ask who benefits more.",
    "events": "There are too few events to ask who benefits more.",
    "clusters": "Too few units were randomised to ask who benefits more.",
}
_WHERE = {
    "high": "is higher",
    "low": "is lower",
    "middle": "is in the middle of its range",
    "extremes": "is at either end of its range",
    "missing": "was not recorded",
    "recorded": "was recorded",
}


def sentence(fit: Fit) -> str:
    """The verdict. A prespecified covariate leads it, however it came out."""
    trial, found = fit.trial, variation(fit)
    if found.obstacle:
        return _OBSTACLES[found.obstacle]
    untested = _names(trial, (name for name in trial.prespecified if name not in found.evidence))
    return (f"{untested} (prespecified) could not be tested. " if untested else "") + _verdict(trial, found)


def _verdict(trial: Trial, found: Variation) -> str:
    effect = f"the {_effect(trial)} of {trial.treated_label}"
    unconfirmed = [each for each in found.prespecified if each.name not in found.modifiers]
    if not found.found:
        if not unconfirmed:
            return f"There is no good evidence that {effect} differs between patients ({_looked(found)})."
        others = " or with any other covariate" if len(found.evidence) > len(unconfirmed) else ""
        return f"There is no good evidence that {effect} differs with {_planned(trial, unconfirmed)}{others}."
    named = _named(found)
    lead, rest = named[0], named[1:]
    differs = "clearly differs" if lead.verdict == "clear" else "may differ"
    claim = f"{differs} with {_subject(trial, lead)} ({_standing(lead)})"
    if unconfirmed and not lead.foreseen:
        claim = f"was not shown to differ with {_planned(trial, unconfirmed)}, but {claim}"
    claim += f": {who_does_better(trial, lead)}" if not lead.pattern.partner else ""
    for verdict, words in (("clear", "also differs"), ("possible", "may also differ")):
        subjects = [_subject(trial, each) for each in rest if each.verdict == verdict]
        claim += f"; it {words} with {listing(subjects)}" if subjects else ""
    return f"T{effect[1:]} {claim}."


def who_does_better(trial: Trial, evidence: Evidence) -> str:
    """it is more favourable where KRAS is wild-type"""
    name, pattern = _names(trial, [evidence.name]), evidence.pattern
    if pattern.partner:
        return f"it depends on {_subject(trial, evidence)}"
    if pattern.favoured != "levels":
        return f"it is more favourable where {name} {_WHERE[pattern.favoured]}"
    covariate, values = trial.column(evidence.name)
    rest = [text for at, text in enumerate(covariate.levels) if text not in pattern.levels and at in values]
    side, levels = ("less", rest) if len(rest) < len(pattern.levels) else ("more", pattern.levels)
    return f"it is {side} favourable where {name} is {' or '.join(levels)}"


def grade(evidence: Evidence) -> str:
    """For a cell in a table of covariates."""
    words = {"none": "None found", "possible": "Possible", "clear": "Clear"}[evidence.verdict]
    return f"{words} ({_provenance(evidence)})" if evidence.prespecified else words


def disagreement(fit: Fit) -> str:
    """How to read a null calibration that disagrees with the verdict. Empty if it agrees or has not run."""
    found, null = variation(fit), fit.checks.get(NULL_CALIBRATION)
    if null is None or found.verdict is None or (null["p_value"] * fit.comparisons <= LEVEL) == found.found:
        return ""
    if found.found:
        return (
            "Null calibration did not confirm this, but it weighs all covariates at once and can miss a "
            "single one: the verdict stands, though single patients' estimates may not show it reliably."
        )
    return (
        "Null calibration found more spread in the model's estimates than chance gives, but no covariate "
        "accounts for it: the verdict stands, and the spread is a question for another trial."
    )


def as_json(fit: Fit) -> dict[str, Any]:
    """The `variation` of `summary --json`."""
    found = variation(fit)
    return {"verdict": found.verdict, "p_value": found.p_value, "modifiers": list(found.modifiers)}


def _effect(trial: Trial) -> str:
    return "effect" if trial.kind == "measured" else "relative effect"


def _names(trial: Trial, names: Iterable[str], most: int = 12) -> str:
    return listing((covariates.name(trial, trial.column(name)[0]) for name in names), most)


def _named(found: Variation) -> list[Evidence]:
    """The verdict's findings, with each pair once."""
    named: list[Evidence] = []
    for each in (found.evidence[name] for name in found.modifiers):
        if not (each.pattern.partner and any(each.name == other.pattern.partner for other in named)):
            named.append(each)
    return named


def _subject(trial: Trial, evidence: Evidence) -> str:
    partner = evidence.pattern.partner
    return (
        f"{_names(trial, [evidence.name, partner])} together" if partner else _names(trial, [evidence.name])
    )


def _provenance(evidence: Evidence) -> str:
    if not evidence.prespecified:
        return "not prespecified"
    return "prespecified" if evidence.foreseen else "prespecified the other way"


def _standing(evidence: Evidence) -> str:
    return f"{_provenance(evidence)}; {numbers.p_value(evidence.p_value)}"


def _planned(trial: Trial, planned: list[Evidence]) -> str:
    names = _names(trial, (each.name for each in planned), 3).replace(" and ", " or ")
    return f"{names} ({_standing(planned[0]) if len(planned) == 1 else 'prespecified'})"


def _looked(found: Variation) -> str:
    assert found.p_value is not None
    return f"{numbers.count(len(found.evidence), 'covariate')} tested; {numbers.p_value(found.p_value)}"
