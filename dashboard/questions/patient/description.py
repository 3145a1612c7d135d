"""Who a patient is, and what is unusual or unknown about them."""

import numpy as np

from dashboard.wording import covariates, numbers
from engine.analysis.patient import Patient, outside_range, trial_range
from engine.data.cohort import Cohort
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial


def describe_patient(trial: Cohort, patient: Patient) -> str:
    """The values that are known, for a print-out or a caption."""
    known = np.flatnonzero(~patient.unknown)
    values = "; ".join(covariates.named_value(trial, j, patient.x[j], digits=6) for j in known.tolist())
    return values or "No values given"


def trial_record(trial: Trial | WholeTrial, index: int) -> str:
    """What happened to one of the trial's own patients."""
    if isinstance(trial, Trial):
        arm, outcomes = (
            trial.treated_label if trial.arm[index] else trial.control_label,
            [_outcome(trial, index)],
        )
    else:
        place = int(trial.arm[index])
        pairs = (trial.comparison(at, 0, place or 1) for at in range(len(trial.endpoints)))
        arm, own = trial.arms[place], trial.ids[index]
        outcomes = [_outcome(pair, pair.ids.index(own)) for pair in pairs if own in pair.ids]
    record = "; ".join(outcomes)
    return f"Randomised to {arm}; {record}. The figures are for patients with the same baseline values."


def _outcome(trial: Trial, index: int) -> str:
    time = numbers.duration(trial, trial.time[index])
    if trial.competing is not None and trial.competing[index]:
        return f"{trial.competing_name} after {time}"
    if trial.event[index]:
        return f"{trial.event_name} after {time}"
    return f"followed for {time} without {trial.event_name}"


def blanks(trial: Cohort, patient: Patient) -> tuple[str, ...]:
    """What was done about each kind of blank."""
    unknown = np.flatnonzero(patient.unknown).tolist()
    unrecorded = np.flatnonzero(np.isnan(patient.x) & ~patient.unknown).tolist()
    notes = []
    if unknown:
        whose = "the trial's patients" if patient.is_blank else "similar patients in the trial"
        wider = ", so they are wider than those of the trial's average" if patient.is_blank else ""
        notes.append(
            f"Not known: {covariates.some(trial, unknown)}. The figures average over {whose}, and the "
            f"intervals include what is not known{wider}."
        )
    if unrecorded:
        notes.append(
            f"Not recorded in the trial: {covariates.some(trial, unrecorded)}. As in the fit, this patient "
            "is counted with the others who lacked a value."
        )
    return tuple(notes)


def range_warnings(trial: Cohort, patient: Patient) -> tuple[str, ...]:
    low, high = trial_range(trial)
    return tuple(
        f"{covariates.named_value(trial, j, patient.x[j], digits=6)} is outside the trial's range of "
        f"{numbers.number(low[j], 4)} to {numbers.number(high[j], 4)}. The trial had no such patient, so "
        "these figures may not apply."
        for j in np.flatnonzero(outside_range(trial, patient.x)).tolist()
        if not trial.covariates[j].levels
    )
