"""A patient's figures, as a table."""

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import PatientView
from dashboard.wording import numbers, scales
from dashboard.wording.notices import EXPECTED_EFFECT
from dashboard.wording.number_needed import number_needed_cell
from engine.analysis import patient as analysis
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, follow_up_limit
from engine.analysis.patient import Patient
from engine.data.trial import Trial


def figures(view: PatientView) -> Finding:
    table = figures_table(view.trial, {"Estimate (95% interval)": view.patient})
    return Finding("patient-figures", "Figures", "", how_to_read(view.trial, view.patient), table=table)


def how_to_read(trial: Trial, patient: Patient) -> tuple[str, ...]:
    return (*median_note(trial, patient), f"Bands and brackets are 95% intervals. {EXPECTED_EFFECT}")


def states(trial: Trial) -> tuple[str, str]:
    """The good and the bad outcome, as labels."""
    if trial.event_is_good:
        return f"Reached {trial.event_name}", f"Not reached {trial.event_name}"
    good = scales.survival_title(trial)
    return good, "Died" if good == "Alive" else f"Had {trial.event_name}"


def figures_table(trial: Trial, patients: dict[str, Patient]) -> pd.DataFrame:
    rows = {heading: _rows(trial, patient) for heading, patient in patients.items()}
    names = [name for name, _ in next(iter(rows.values()))]
    return pd.DataFrame(
        {"Measure": names} | {heading: [cell for _, cell in own] for heading, own in rows.items()}
    )


def _rows(trial: Trial, patient: Patient) -> list[tuple[str, str]]:
    outlook, ratio = patient.outlook, Measure(Scale.TIME_RATIO, patient.horizon)
    gain, restricted = ratio.on(Scale.SURVIVAL_GAIN), ratio.on(Scale.RESTRICTED_MEAN_GAIN)
    when, unit = numbers.horizon(trial, patient.horizon), numbers.time_unit(trial)
    state, _ = states(trial)

    def on_each_arm(name: str, *cells: str) -> list[tuple[str, str]]:
        arms = (trial.control_label, trial.treated_label)
        return [(f"{name} on {arm}", cell) for arm, cell in zip(arms, cells, strict=True)]

    chances = (numbers.interval(arm, numbers.percent) for arm in analysis.good_outcomes(trial, patient))
    means = map(_restricted_mean, (outlook.restricted_mean_control, outlook.restricted_mean_treated))
    medians = (_median(trial, arm) for arm in (outlook.median_control, outlook.median_treated))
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


def _median(trial: Trial, values: Interval) -> str:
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


def _restricted_mean(values: Interval) -> str:
    return numbers.interval(values, lambda time: numbers.number(float(f"{time:.3g}")))
