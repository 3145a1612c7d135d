"""A patient beside one with some values changed."""

import numpy as np

from dashboard.questions.finding import Finding
from dashboard.questions.patient.answer import unusual_sentence
from dashboard.questions.patient.figures import figures_table, median_note
from dashboard.questions.patient.record import unusual
from dashboard.wording import covariates, numbers, scales
from engine.analysis.measures import absolute_measure
from engine.analysis.patient import Patient, as_subgroup
from engine.analysis.subgroups import contrast
from engine.data.tables.text import listing

WHAT_IF = (
    "This compares two kinds of patient. It does not say what would happen if this patient's values were "
    "changed."
)


def what_if_finding(original: Patient, changed: Patient) -> Finding:
    fit, trial = original.fit, original.fit.trial
    gain = absolute_measure(trial, original.horizon)
    before, after = (as_subgroup(gain, patient) for patient in (original, changed))
    change = contrast(fit, gain, after, before)
    differs = np.flatnonzero(~np.isclose(original.x, changed.x, rtol=0, atol=0, equal_nan=True)).tolist()
    values = (
        f"{covariates.some(trial, [j])} were {covariates.amount(trial.covariates[j], changed.x[j], 6)}"
        for j in differs
    )
    now, then = (numbers.effects(gain, each.effect, trial)[0] for each in (before, after))
    name, then = scales.measure_name(trial, gain), f"{then} {numbers.effect_unit(trial, gain)}".strip()
    return Finding(
        "patient-what-if",
        "What if",
        f"What if {listing(values)}? Then the {name[0].lower()}{name[1:]} would be {then}, "
        f"against {now} now: {'a clear' if change.is_clear else 'no clear'} difference.",
        (
            f"It changes by {numbers.effect_phrase(trial, gain, change.difference)}. {WHAT_IF}",
            *dict.fromkeys(median_note(original) + median_note(changed)),
        ),
        table=figures_table({"This patient": original, "What if": changed}),
        warnings=tuple(map(unusual_sentence, unusual(trial, changed.x))),
    )
