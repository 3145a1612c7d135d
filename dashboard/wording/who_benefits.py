"""Sentences about what goes with more benefit. Only a clearly ranked modifier supports a claim."""

from collections.abc import Sequence

from dashboard.wording import covariates, numbers, scales
from engine.analysis.dependence import Dependence
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.analysis.modifiers import CLEAR, POSSIBLE, EvidenceGrade, Modifier
from engine.analysis.regression import Coefficient
from engine.analysis.subgroups import Contrast
from engine.data.text import listing
from engine.data.trial import Trial

NO_COVARIATES = (
    "The model has no covariate that differs between patients, so it cannot say who benefits more."
)
ADD_COVARIATES = "Choose covariates, and fit again."
NOT_PROOF_OF_NONE = (
    "No evidence of a difference is not evidence of none: trials are sized to show the average effect, and "
    "a few hundred patients can hide a large difference."
)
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
REGRESSION = (
    "The paper's \"virtual twins\" regression: each patient's effect on all covariates at once, weighted by "
    "how precisely the effect is known. A coefficient is the change for one standard deviation, and a "
    "category counts as one variable. Intervals come from the posterior draws.",
    "It fits straight lines, so it misses a U shape or a pattern that needs two covariates. The ranking "
    "sees both.",
)
RULES_ARE_EXPLORATORY = (
    "Exploratory: these rules were chosen by looking at the same data. Another trial would give other cut "
    "points, and probably smaller differences. They are not a guide to treatment."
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


def subject(trial: Trial, measure: Measure) -> str:
    """The time ratio; the survival gain at 1,826 days."""
    name = scales.measure_name(trial, measure)
    return f"the {name[0].lower()}{name[1:]}"


def _with(ranked: Sequence[Modifier], evidence: EvidenceGrade) -> list[int]:
    return [modifier.column for modifier in ranked if modifier.evidence == evidence]


def _favouring(trial: Trial, modifier: Modifier) -> str | None:
    """Lower Age; Sex: Female. None where no one direction describes it."""
    if isinstance(modifier.favoured, int):
        return covariates.named_value(trial, modifier.column, modifier.favoured)
    word = {"high": "higher", "low": "lower", "middle": "mid-range"}.get(modifier.favoured)
    return word and f"{word} {covariates.some(trial, [modifier.column])}"


def ranking_headline(trial: Trial, measure: Measure, ranked: Sequence[Modifier]) -> str:
    effect = f"effect of {trial.treated_label}" if measure.is_relative else subject(trial, measure)[4:]
    if clear := _with(ranked, EvidenceGrade.CLEAR):
        ways = [_favouring(trial, modifier) for modifier in ranked if modifier.column in clear]
        if all(ways) and len(ways) <= 3:
            return f"The {effect} is more favourable {listing(f'with {way}' for way in ways)}."
        return f"The {effect} changes with {covariates.some(trial, clear)}."
    headline = f"No covariate clearly changes the {effect}"
    if possible := _with(ranked, EvidenceGrade.POSSIBLE):
        return f"{headline}; a hint for {covariates.some(trial, possible, 2)} could be chance."
    return f"{headline}."


def absolute_scale_note(trial: Trial, on_time_ratio: Sequence[Modifier]) -> str:
    clear = _with(on_time_ratio, EvidenceGrade.CLEAR)
    return (
        "An absolute gain also follows a patient's risk, even when the treatment works alike in everyone. "
        "On the time ratio, which leaves risk aside, "
        + (
            f"the effect changes with {covariates.some(trial, clear)}."
            if clear
            else "no covariate stands out."
        )
    )


def favoured(trial: Trial, modifier: Modifier) -> str:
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


def change_title(trial: Trial, measure: Measure, lead: str) -> str:
    """Names a difference between two effects, which for the time ratio is a factor."""
    name = scales.measure_title(trial, measure)
    return f"{lead} {name[0].lower()}{name[1:]}" + (" (as a factor)" if measure.is_ratio else "")


def coefficient_label(trial: Trial, coefficient: Coefficient) -> str:
    covariate = trial.covariates[coefficient.column]
    name = covariates.title(trial, covariate)
    if coefficient.lowest is None or coefficient.highest is None or coefficient.lowest == coefficient.highest:
        return name
    return f"{name}: {covariate.levels[coefficient.highest]} against {covariate.levels[coefficient.lowest]}"


def regression_headline(trial: Trial, coefficients: Sequence[Coefficient], clear: list[int]) -> str:
    shown = [c.column for c in coefficients if c.column in clear and c.estimate.low * c.estimate.high > 0]
    if shown:
        return f"In a straight-line regression, the effect goes most with {covariates.some(trial, shown)}."
    first = covariates.some(trial, [coefficients[0].column])
    return f"A straight-line regression ranks {first} first, but establishes no effect modifier."


def dependence_headline(trial: Trial, measure: Measure, result: Dependence, evidence: EvidenceGrade) -> str:
    names = covariates.some(trial, list(result.columns))
    if evidence == EvidenceGrade.NONE or result.difference.low <= measure.no_effect <= result.difference.high:
        return f"T{subject(trial, measure)[1:]} shows no clear change with {names}."

    def at(point: tuple[int, ...]) -> tuple[str, Interval]:
        places = zip(result.columns, result.grids, point, strict=True)
        where = ", ".join(covariates.named_value(trial, j, grid[i]) for j, grid, i in places)
        return where, result.effect.at(point)

    headline = extremes_headline(trial, measure, at(result.most), at(result.least), is_clear=True)
    return headline if evidence == EvidenceGrade.CLEAR else f"{headline[:-1]}, but that could be chance."


def dependence_detail(trial: Trial, result: Dependence) -> str:
    text = (
        f"Partial dependence: the average effect if every patient had the "
        f"{covariates.some(trial, list(result.columns))} shown and kept their other values."
    )
    if len(result.columns) == 2:
        text += " Cells with no patient near them are left empty. Point at a cell for its 95% interval."
    elif trial.covariates[result.columns[0]].kind == "numeric":
        text += " The band is the 95% interval. Ticks along the bottom show where the patients lie."
    if result.averaged_over < len(trial):
        text += (
            f" On this scale its shape comes from {result.averaged_over} patients, spread over baseline risk."
        )
    return text


def extremes_headline(
    trial: Trial, measure: Measure, most: tuple[str, Interval], least: tuple[str, Interval], is_clear: bool
) -> str:
    """The best and worst of several effects, each with its label."""
    high, low = (numbers.effect(measure, effect.mean) for _, effect in (most, least))
    high = f"{high} {numbers.effect_unit(trial, measure)}".strip()
    if is_clear:
        return f"T{subject(trial, measure)[1:]} runs from {low} ({least[0]}) to {high} ({most[0]})."
    return f"No subgroup clearly differs from the rest: {subject(trial, measure)} runs from {low} to {high}."


def contrast_headline(trial: Trial, first: str, second: str, result: Contrast, supported: bool) -> str:
    chance = result.first_benefits_more
    if not result.is_clear:
        return f"The effect does not clearly differ between “{first}” and “{second}”."
    better, worse = (first, second) if chance > 0.5 else (second, first)
    if supported:
        return f"The effect of {trial.treated_label} is more favourable for “{better}” than for “{worse}”."
    return f"The effect looks more favourable for “{better}” than for “{worse}”, but that could be chance."


def contrast_detail(trial: Trial, measure: Measure, first: str, result: Contrast) -> str:
    how = "divided by" if measure.is_ratio else "less"
    return (
        f"The first subgroup's effect {how} the second's is "
        f"{numbers.effect_phrase(trial, measure, result.difference)}. The probability that the effect is "
        f"more favourable for “{first}” is {numbers.probability(result.first_benefits_more)}. Among many "
        "comparisons, some look large by chance."
    )


def outside_model(trial: Trial, names: Sequence[str]) -> tuple[str, ...]:
    modelled = {covariate.name for covariate in trial.covariates}
    return tuple(
        f"{name} is not in the model, so its groups can differ only through the covariates that are. "
        "Add it on the Model page to see its own part."
        for name in names
        if name not in modelled
    )
