"""Sentences about one patient, written to be read aloud to them."""

import numpy as np

from dashboard.wording import covariates, numbers, scales
from dashboard.wording.results import too_few_events
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, follow_up_limit
from engine.analysis.patient import Patient, Standing, good_outcomes, outside_range, trial_range
from engine.analysis.subgroups import Contrast
from engine.data.text import listing
from engine.data.trial import Trial

ICONS = "The icons count the net difference between the arms. Nobody can tell which patients those are."
WHAT_IF = (
    "This compares two kinds of patient. It does not say what would happen if this patient's values were "
    "changed."
)


def states(trial: Trial) -> tuple[str, str]:
    """The good and the bad outcome, as labels."""
    if trial.event_is_good:
        return f"Reached {trial.event_name}", f"Not reached {trial.event_name}"
    good = scales.survival_title(trial)
    return good, "Died" if good == "Alive" else f"Had {trial.event_name}"


def in_100(trial: Trial, patient: Patient) -> tuple[int, int]:
    """Good outcomes on control and on treatment. The sentence and the icons both count from these."""
    control, treated = (round(100 * arm.mean) for arm in good_outcomes(trial, patient))
    return control, treated


def _more(amount: float) -> str:
    if not amount:
        return "no more"
    return f"{round(abs(amount)) or 'under 1'} {'fewer' if amount < 0 else 'more'}"


def headline(trial: Trial, patient: Patient) -> str:
    control, treated = in_100(trial, patient)
    gain = patient.outlook.survival_gain
    whom = "those in the trial" if patient.unknown.all() else "this"
    return (
        f"Of 100 patients like {whom}, about {treated} would {scales.good_outcome(trial, 'be')} at "
        f"{numbers.horizon(trial, patient.horizon)} on {trial.treated_label} and {control} on "
        f"{trial.control_label}: {_more(treated - control) if treated != control else 'about the same'} "
        f"(95% interval {_more(100 * gain.low)} to {_more(100 * gain.high)})."
    )


def certainty(trial: Trial, patient: Patient) -> str:
    chance, treated, control = patient.probability_of_benefit, trial.treated_label, trial.control_label
    better = treated if chance > 0.5 else control
    if too_few_events(trial):
        verdict = "The trial has too few events to be relied on"
    elif max(chance, 1 - chance) >= 0.975:
        verdict = f"{better} is very likely the better choice on this outcome"
    elif max(chance, 1 - chance) >= 0.8:
        verdict = f"{better} is probably better on this outcome, but doubt remains"
    else:
        verdict = "The trial cannot tell which is better"
    subject, shown = "it" if verdict.startswith(f"{treated} is ") else treated, numbers.probability(chance)
    return f"{verdict}: the probability that {subject} helps such patients is {shown}."


def description(trial: Trial, patient: Patient) -> str:
    """The values that are known, for a print-out or a caption."""
    known = np.flatnonzero(~patient.unknown)
    values = "; ".join(covariates.named_value(trial, j, patient.x[j], digits=6) for j in known.tolist())
    return values or "No values given"


def record(trial: Trial, index: int) -> str:
    """What happened to one of the trial's own patients."""
    arm = trial.treated_label if trial.arm[index] else trial.control_label
    time = numbers.duration(trial, trial.time[index])
    outcome = (
        f"{trial.event_name} after {time}"
        if trial.event[index]
        else f"followed for {time} without {trial.event_name}"
    )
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


def median(trial: Trial, values: Interval) -> str:
    """A time past follow-up is the model's guess, and is marked wherever it stands."""
    limit = follow_up_limit(trial)
    return numbers.interval(values, lambda time: _rough(time) + ("*" if time > limit else ""))


def median_note(trial: Trial, patient: Patient) -> tuple[str, ...]:
    limit = follow_up_limit(trial)
    if max(patient.outlook.median_control.high, patient.outlook.median_treated.high) <= limit:
        return ()
    return (f"* Extrapolated: few patients or none were followed beyond {numbers.duration(trial, limit)}.",)


def _rough(time: float) -> str:
    return numbers.number(float(f"{time:.2g}"), 2)


def restricted_mean(values: Interval) -> str:
    return numbers.interval(values, lambda time: numbers.number(float(f"{time:.3g}")))


def standing_headline(trial: Trial, result: Standing) -> str:
    if result.counts.max() == result.counts.sum():
        return "The model gives every patient in the trial the same effect on this scale."
    share = result.share_with_less
    place = f"more favourable than that of {numbers.percent(share)} of the trial's patients"
    if share < 0.5:
        place = f"less favourable than that of {numbers.percent(1 - share)} of the trial's patients"
    if result.against_average.is_clear:
        return f"This patient's estimated effect is {place}, and clearly differs from the average."
    return f"This patient's estimated effect is {place}, but does not clearly differ from the average."


def on_scale(trial: Trial, measure: Measure, effect: Interval) -> str:
    return f"{scales.measure_name(trial, measure)}: {numbers.effect_phrase(trial, measure, effect)}."


def standing_detail(trial: Trial, measure: Measure, result: Standing) -> str:
    return (
        f"{on_scale(trial, measure, result.effect)} The probability that it is more favourable than the "
        f"trial's average is {numbers.probability(result.against_average.first_benefits_more)}."
    )


def what_if_headline(trial: Trial, original: Patient, changed: Patient, change: Contrast) -> str:
    differs = np.flatnonzero(~np.isclose(original.x, changed.x, rtol=0, atol=0, equal_nan=True)).tolist()
    values = (
        f"{covariates.some(trial, [j])} were {covariates.value(trial.covariates[j], changed.x[j], 6)}"
        for j in differs
    )
    counts = (in_100(trial, patient) for patient in (original, changed))
    before, after = (_more(treated - control) for control, treated in counts)
    return (
        f"What if {listing(values)}? Then {after} in 100 would {scales.good_outcome(trial, 'be')} on "
        f"{trial.treated_label}, against {before} now: "
        f"{'a clear' if change.is_clear else 'no clear'} difference in benefit."
    )


def averaged_rows(rows: int) -> tuple[str, ...]:
    """For a file of patients."""
    note = (
        f"Blank values in {numbers.count(rows, 'row')} were averaged over similar patients in the trial, and "
        "the intervals include what is not known. The column averaged_over names them."
    )
    return (note,) if rows else ()
