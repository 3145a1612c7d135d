"""Who a patient is, and what is unusual or unknown about them."""

import numpy as np

from dashboard.wording import covariates, numbers
from engine.analysis.patient import Patient, outside_range, trial_range
from engine.data.trial import Trial


def describe_patient(trial: Trial, patient: Patient) -> str:
    """The values that are known, for a print-out or a caption."""
    known = np.flatnonzero(~patient.unknown)
    values = "; ".join(covariates.named_value(trial, j, patient.x[j], digits=6) for j in known.tolist())
    return values or "No values given"


def trial_record(trial: Trial, index: int) -> str:
    """What happened to one of the trial's own patients."""
    arm = trial.treated_label if trial.arm[index] else trial.control_label
    time = numbers.duration(trial, trial.time[index])
    outcome = (
        f"{trial.event_name} after {time}"
        if trial.event[index]
        else f"followed for {time} without {trial.event_name}"
    )
    if trial.competing is not None and trial.competing[index]:
        outcome = f"{trial.competing_name} after {time}"
    return f"Randomised to {arm}; {outcome}. The figures are for patients with the same baseline values."


def blanks(trial: Trial, patient: Patient) -> tuple[str, ...]:
    """What was done about each kind of blank."""
    unknown = np.flatnonzero(patient.unknown).tolist()
    unrecorded = np.flatnonzero(np.isnan(patient.x) & ~patient.unknown).tolist()
    notes = []
    if unknown:
        whose = "the trial's patients" if patient.unknown.all() else "similar patients in the trial"
        notes.append(
            f"Not known: {covariates.some(trial, unknown)}. The figures average over {whose}, and the "
            "intervals include what is not known."
        )
    if unrecorded:
        notes.append(
            f"Not recorded in the trial: {covariates.some(trial, unrecorded)}. As in the fit, this patient "
            "is counted with the others who lacked a value."
        )
    return tuple(notes)


def range_warnings(trial: Trial, patient: Patient) -> tuple[str, ...]:
    low, high = trial_range(trial)
    return tuple(
        f"{covariates.named_value(trial, j, patient.x[j], digits=6)} is outside the trial's range of "
        f"{numbers.number(low[j], 4)} to {numbers.number(high[j], 4)}. The trial had no such patient, so "
        "these figures may not apply."
        for j in np.flatnonzero(outside_range(trial, patient.x)).tolist()
        if not trial.covariates[j].levels
    )
