"""A patient's figures, as a table."""

import math

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import PatientView
from dashboard.wording import numbers, observed, scales
from dashboard.wording.notices import EXPECTED_EFFECT
from dashboard.wording.number_needed import number_needed_cell
from engine.analysis import patient as analysis
from engine.analysis.intervals import Interval
from engine.analysis.measures import (
    Scale,
    follow_up_limit,
    relative_measure,
    reported,
    scales_of,
)
from engine.analysis.patient import Patient
from engine.data.trial import Trial
from engine.posterior.fit import Fit


def figures(view: PatientView) -> Finding:
    table = figures_table(view.fit, {"Estimate (95% interval)": view.patient})
    return Finding("patient-figures", "Figures", "", how_to_read(view.trial, view.patient), table=table)


def how_to_read(trial: Trial, patient: Patient) -> tuple[str, ...]:
    return (*median_note(trial, patient), f"Bands and brackets are 95% intervals. {EXPECTED_EFFECT}")


def states(trial: Trial) -> tuple[str, str]:
    """The good and the bad outcome, as labels."""
    if trial.event_is_good:
        return f"Reached {trial.event_name}", f"Not reached {trial.event_name}"
    good = scales.survival_title(trial)
    return good, "Died" if good == "Alive" else f"Had {trial.event_name}"


def figures_table(fit: Fit, patients: dict[str, Patient]) -> pd.DataFrame:
    rows = {heading: _rows(fit, patient) for heading, patient in patients.items()}
    names = [name for name, _ in next(iter(rows.values()))]
    return pd.DataFrame(
        {"Measure": names} | {heading: [cell for _, cell in own] for heading, own in rows.items()}
    )


def _rows(fit: Fit, patient: Patient) -> list[tuple[str, str]]:
    trial, outlook, ratio = fit.trial, patient.outlook, relative_measure(fit, patient.horizon)
    ratios = [ratio.on(scale) for scale in (Scale.TIME_RATIO, Scale.HAZARD_RATIO) if scale in scales_of(fit)]
    gain, restricted = ratio.on(Scale.SURVIVAL_GAIN), ratio.on(Scale.RESTRICTED_MEAN_GAIN)
    unit = numbers.time_unit(trial)

    def on_each_arm(name: str, *cells: str) -> list[tuple[str, str]]:
        arms = (trial.control_label, trial.treated_label)
        return [(f"{name} on {arm}", cell) for arm, cell in zip(arms, cells, strict=True)]

    chances = (
        numbers.interval(reported(trial, arm), numbers.percent)
        for arm in analysis.good_outcomes(trial, patient)
    )
    means = (
        _restricted_mean(observed.time_before_or_lost(trial, patient.horizon, arm))
        for arm in (outlook.restricted_mean_control, outlook.restricted_mean_treated)
    )
    medians = (_median(trial, arm) for arm in (outlook.median_control, outlook.median_treated))
    return [
        *on_each_arm(scales.reported_title(trial, patient.horizon), *chances),
        (scales.measure_title(trial, gain), numbers.effect_interval(gain, outlook.survival_gain)),
        ("Number needed to treat", number_needed_cell(outlook.survival_gain)),
        (
            f"Probability of benefit{scales.benefit_when(fit, gain)}",
            numbers.probability(patient.probability_of_benefit),
        ),
        *(
            (scales.measure_title(trial, on), numbers.effect_interval(on, getattr(outlook, on.scale)))
            for on in ratios
        ),
        *on_each_arm(f"{observed.time_name(trial).capitalize()} ({unit})", *means),
        (
            scales.measure_title(trial, restricted),
            numbers.effect_interval(restricted, outlook.restricted_mean_gain),
        ),
        *on_each_arm(f"Median time to {trial.event_name} ({unit})", *medians),
    ]


def _median(trial: Trial, values: Interval) -> str:
    """A time past follow-up is the model's guess, and is marked wherever it stands."""
    limit = follow_up_limit(trial)
    return numbers.median_interval(values, lambda time: _rough(time) + ("*" if time > limit else ""))


def median_note(trial: Trial, patient: Patient) -> tuple[str, ...]:
    limit = follow_up_limit(trial)
    if not any(
        limit < time < math.inf for time in (*patient.outlook.median_control, *patient.outlook.median_treated)
    ):
        return ()
    return (f"* Extrapolated: few patients or none were followed beyond {numbers.duration(trial, limit)}.",)


def _rough(time: float) -> str:
    return numbers.number(float(f"{time:.2g}"), 2)


def _restricted_mean(values: Interval) -> str:
    return numbers.interval(values, lambda time: numbers.number(float(f"{time:.3g}")))
