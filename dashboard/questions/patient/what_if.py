"""A patient beside one with some values changed."""

import numpy as np

from dashboard.questions.finding import Finding
from dashboard.questions.patient.description import range_warnings
from dashboard.questions.patient.figures import figures_table, median_note
from dashboard.questions.patient.outlook import curves_chart, to_one_decimal
from dashboard.wording import covariates, numbers, scales
from engine.analysis import patient as analysis
from engine.analysis.measures import Measure, Scale
from engine.analysis.patient import Patient
from engine.analysis.subgroups import Contrast, contrast
from engine.data.tables.text import listing
from engine.data.trial import Trial
from engine.posterior.fit import Fit

WHAT_IF = (
    "This compares two kinds of patient. It does not say what would happen if this patient's values were "
    "changed."
)


def what_if_finding(fit: Fit, original: Patient, changed: Patient) -> Finding:
    trial, gain = fit.trial, Measure(Scale.SURVIVAL_GAIN, original.horizon)
    change = contrast(fit, gain, *(analysis.as_subgroup(fit, gain, p) for p in (changed, original)))
    notes = dict.fromkeys(median_note(trial, original) + median_note(trial, changed))
    return Finding(
        "patient-what-if",
        "What if",
        _headline(trial, original, changed, change),
        (
            f"The gain changes by {numbers.effect_phrase(trial, gain, change.difference)}. {WHAT_IF}",
            *notes,
        ),
        curves_chart(trial, changed.horizon, *analysis.outcome_curves(fit, changed)),
        figures_table(fit, {"This patient": original, "What if": changed}),
        warnings=range_warnings(trial, changed),
    )


def _headline(trial: Trial, original: Patient, changed: Patient, change: Contrast) -> str:
    differs = np.flatnonzero(~np.isclose(original.x, changed.x, rtol=0, atol=0, equal_nan=True)).tolist()
    values = (
        f"{covariates.some(trial, [j])} were {covariates.value(trial.covariates[j], changed.x[j], 6)}"
        for j in differs
    )
    before, after = (to_one_decimal(100 * each.outlook.survival_gain.mean) for each in (original, changed))
    return (
        f"What if {listing(values)}? Then an estimated {after} in 100 would "
        f"{scales.good_outcome(trial, 'be')} on {trial.treated_label}, against {before} now: "
        f"{'a clear' if change.is_clear else 'no clear'} difference in gain."
    )
