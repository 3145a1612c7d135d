"""What a forest plot's tests of interaction allow it to say."""

from collections.abc import Sequence

from dashboard.questions.who_benefits.claims import NOT_PROOF_OF_NONE, column_titles, effect_name, provenance
from dashboard.wording import numbers, observed
from engine.analysis.claims import looked_at, model_evidence, observed_as_expected, observed_evidence
from engine.analysis.forest_plot import forest_column, observed_extremes
from engine.analysis.measures import Measure
from engine.analysis.modifiers import EvidenceGrade
from engine.analysis.observed.subgroups import allowing_for
from engine.data.tables.text import listing
from engine.posterior.fit import Fit

LOOKS_DIFFERENT = 0.05  # an interaction p-value, with no allowance for the number of columns


def forest_headline(fit: Fit, measure: Measure, names: Sequence[str]) -> str:
    """Each column is judged on its own evidence: the model's, or else the trial's test of interaction."""
    trial, titles = fit.trial, column_titles(fit.trial)
    if clear := [name for name in names if model_evidence(fit, measure, name) == EvidenceGrade.CLEAR]:
        by = listing((titles[name] for name in clear), 3)
        status = provenance(fit, measure, clear, names)
        return f"By the model's estimate, {effect_name(trial, measure)} differs with {by} ({status})."
    if name := _observed_modifier(fit, measure, names):
        column = forest_column(fit, measure, name)
        ends = [column.groups[label].observed for label in observed_extremes(column) or ()]
        span = " to ".join(observed.ratio(end.mean) for end in ends if end)
        return (
            f"The observed hazard ratio differs with {titles[name]}{f', from {span}' if span else ''} "
            f"({provenance(fit, None, [name], names)})."
        )
    hinted = _hinted(fit, measure, names)
    hint = f"; a hint for {listing((titles[name] for name in hinted), 3)} could be chance" if hinted else ""
    return f"No subgroup clearly differs from the rest ({provenance(fit, None, [], names)}){hint}."


def _hinted(fit: Fit, measure: Measure, names: Sequence[str]) -> list[str]:
    """The columns that look different in the plot, so that its sentence does not pass over them."""
    tests = {name: forest_column(fit, measure, name).interaction.p for name in names}
    return [name for name, p in tests.items() if p is not None and p <= LOOKS_DIFFERENT]


def _observed_modifier(fit: Fit, measure: Measure, names: Sequence[str]) -> str | None:
    looked = len(looked_at(fit.trial, names))
    tested = {
        name: observed_evidence(fit.trial, name, looked, fit.comparisons)
        for name in names
        if measure.is_relative
    }
    standing = {name: p for name, p in tested.items() if p is not None}
    return min(standing, key=standing.__getitem__, default=None)


def forest_notes(fit: Fit, measure: Measure, names: Sequence[str]) -> list[str]:
    """How each prespecified column came out, and how far chance explains the best of the others."""
    trial, titles, looked = fit.trial, column_titles(fit.trial), len(looked_at(fit.trial, names))
    tests = {name: forest_column(fit, measure, name).interaction.p for name in names}
    known, notes = {name: p for name, p in tests.items() if p is not None}, []
    for name in (name for name in known if name in trial.prespecified):
        way = {
            True: "the hazard ratios lean the way that was expected",
            False: "the hazard ratios lean against the way that was expected",
            None: "no direction was given",
        }[observed_as_expected(trial, name)]
        notes.append(f"Prespecified: {titles[name]}, interaction {numbers.p_value(known[name])}; {way}.")
    if others := [name for name in known if name not in trial.prespecified]:
        best = min(others, key=known.__getitem__)
        p = numbers.p_value(known[best])
        note = f"Post hoc, the smallest interaction p-value shown is for {titles[best]} ({p})."
        if looked > 1:
            chance = numbers.probability(allowing_for(looked, known[best]))
            note += f" Among {looked} covariates, chance alone gives one as small in {chance} of trials."
        notes.append(note)
    if all(model_evidence(fit, measure, name) < EvidenceGrade.CLEAR for name in names):
        seen = _observed_modifier(fit, measure, names)
        notes.append("The model's own evidence for this is not clear." if seen else NOT_PROOF_OF_NONE)
    if not measure.is_relative:
        notes.append(
            "An absolute gain follows a patient's risk, even when the treatment works alike in everyone."
        )
    return notes
