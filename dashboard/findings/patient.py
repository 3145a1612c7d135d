"""What one patient can expect."""

import numpy as np
import pandas as pd

from dashboard.charts import patient as charts
from dashboard.findings.checks import horizon_warnings
from dashboard.findings.finding import Finding
from dashboard.wording import numbers, scales
from dashboard.wording import patient as wording
from dashboard.wording.notices import EXPECTED_EFFECT
from dashboard.wording.number_needed import number_needed_cell
from engine.analysis import patient as analysis
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, favourable
from engine.analysis.patient import Patient
from engine.analysis.subgroups import contrast
from engine.data.text import spell
from engine.data.trial import Trial
from engine.posterior.fit import Fit


def findings(fit: Fit, x_row: np.ndarray, horizon: float) -> list[Finding]:
    """What the print-out holds, for a row encoded as in `Trial.x`."""
    return summary(fit, analysis.assess(fit, x_row, horizon))


def summary(fit: Fit, patient: Patient) -> list[Finding]:
    """The answer with its icons, then how sure it is, with the curves and the figures."""
    trial = fit.trial
    icons = Finding(
        "patient-icons",
        "Of 100 patients",
        wording.headline(trial, patient),
        (*wording.blanks(trial, patient), wording.ICONS),
        charts.icons(trial, *wording.in_100(trial, patient)),
        warnings=wording.range_warnings(trial, patient) + horizon_warnings(fit, patient.horizon),
    )
    curves = Finding(
        "patient-curves",
        "Over time",
        wording.certainty(trial, patient),
        (*wording.median_note(trial, patient), f"Bands and brackets are 95% intervals. {EXPECTED_EFFECT}"),
        charts.curves(trial, patient.horizon, *analysis.outcome_curves(fit, patient)),
        _table(trial, {"Estimate (95% interval)": patient}),
    )
    return [icons, curves]


def on_scale(fit: Fit, measure: Measure, patient: Patient) -> Finding:
    """The patient's effect on the chosen scale. `summary` has already warned of the horizon."""
    effect = analysis.as_subgroup(fit, measure, patient).effect
    warnings = () if measure.uses_horizon else scales.extrapolation(fit.trial, measure)
    return Finding(
        "patient-effect", "Effect", wording.on_scale(fit.trial, measure, effect), warnings=warnings
    )


def standing(fit: Fit, measure: Measure, patient: Patient) -> Finding:
    result = analysis.standing(fit, measure, patient)
    return Finding(
        "patient-standing",
        "Among the trial's patients",
        wording.standing_headline(fit.trial, result),
        (wording.standing_detail(fit.trial, measure, result), scales.meaning(fit.trial, measure)),
        charts.standing(fit.trial, measure, result),
    )


def what_if(fit: Fit, original: Patient, changed: Patient) -> Finding:
    trial, gain = fit.trial, Measure(Scale.SURVIVAL_GAIN, original.horizon)
    change = contrast(fit, gain, *(analysis.as_subgroup(fit, gain, p) for p in (changed, original)))
    notes = dict.fromkeys(wording.median_note(trial, original) + wording.median_note(trial, changed))
    return Finding(
        "patient-what-if",
        "What if",
        wording.what_if_headline(trial, original, changed, change),
        (
            f"The gain changes by {numbers.effect_phrase(trial, gain, change.difference)}. {wording.WHAT_IF}",
            *notes,
        ),
        charts.curves(trial, changed.horizon, *analysis.outcome_curves(fit, changed)),
        _table(trial, {"This patient": original, "What if": changed}),
        warnings=wording.range_warnings(trial, changed),
    )


def many(fit: Fit, given: pd.DataFrame, horizon: float) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The given patients' own columns with their predictions beside them, and what to warn of."""
    table = analysis.patient_table(fit, horizon, given)
    warnings = (
        *fit.trial.encode(given).warnings,
        *wording.averaged_rows(int((table["averaged_over"] != "").sum())),
        *horizon_warnings(fit, horizon),
    )
    own = given.reset_index(drop=True).rename(
        columns=lambda name: f"{name} (given)" if name in table else name
    )
    return pd.concat([own, table], axis=1), warnings


def overview(trial: Trial, table: pd.DataFrame, horizon: float) -> pd.DataFrame:
    """The main columns of `many`, for reading, beside the file's first."""
    gain, ratio = Measure(Scale.SURVIVAL_GAIN, horizon), Measure(Scale.TIME_RATIO, horizon)
    state, _ = wording.states(trial)
    columns = {f"{table.columns[0]} (given)": table.iloc[:, 0].map(spell, na_action="ignore").tolist()}
    for name, arm in (("control", trial.control_label), ("treated", trial.treated_label)):
        columns[f"{state} on {arm}"] = (
            favourable(trial, table[f"survival_{name}"]).map(numbers.percent).tolist()
        )
    for measure in (gain, ratio):
        intervals = map(Interval, *(table[measure.scale + end] for end in ("", "_low", "_high")))
        columns[scales.measure_title(trial, measure)] = [
            numbers.effect_interval(measure, i) for i in intervals
        ]
    columns["Probability of benefit"] = table["probability_of_benefit"].map(numbers.probability).tolist()
    columns["Outside the trial's range"] = table["outside_trial_range"].tolist()
    return pd.DataFrame(columns)


def _table(trial: Trial, patients: dict[str, Patient]) -> pd.DataFrame:
    rows = {heading: _rows(trial, patient) for heading, patient in patients.items()}
    names = [name for name, _ in next(iter(rows.values()))]
    return pd.DataFrame(
        {"Measure": names} | {heading: [cell for _, cell in own] for heading, own in rows.items()}
    )


def _rows(trial: Trial, patient: Patient) -> list[tuple[str, str]]:
    outlook, ratio = patient.outlook, Measure(Scale.TIME_RATIO, patient.horizon)
    gain, restricted = ratio.on(Scale.SURVIVAL_GAIN), ratio.on(Scale.RESTRICTED_MEAN_GAIN)
    when, unit = numbers.horizon(trial, patient.horizon), numbers.time_unit(trial)
    state, _ = wording.states(trial)

    def on_each_arm(name: str, *cells: str) -> list[tuple[str, str]]:
        arms = (trial.control_label, trial.treated_label)
        return [(f"{name} on {arm}", cell) for arm, cell in zip(arms, cells, strict=True)]

    chances = (numbers.interval(arm, numbers.percent) for arm in analysis.good_outcomes(trial, patient))
    means = map(wording.restricted_mean, (outlook.restricted_mean_control, outlook.restricted_mean_treated))
    medians = (wording.median(trial, arm) for arm in (outlook.median_control, outlook.median_treated))
    return [
        *on_each_arm(f"{state} at {when}", *chances),
        (scales.measure_title(trial, gain), numbers.effect_interval(gain, outlook.survival_gain)),
        ("Number needed to treat", number_needed_cell(outlook.survival_gain)),
        ("Probability of benefit", numbers.probability(patient.probability_of_benefit)),
        (scales.measure_title(trial, ratio), numbers.effect_interval(ratio, outlook.time_ratio)),
        *on_each_arm(f"Restricted mean ({unit})", *means),
        (
            scales.measure_title(trial, restricted),
            numbers.effect_interval(restricted, outlook.restricted_mean_gain),
        ),
        *on_each_arm(f"Median time to {trial.event_name} ({unit})", *medians),
    ]
