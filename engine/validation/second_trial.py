"""External validation: whether a fit's predictions hold in another trial of the same comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from engine.analysis.measures import default_horizon, follow_up_limit, good_chance
from engine.analysis.observed.design import population_of
from engine.analysis.observed.trial_result import good_outcomes, survival_at
from engine.data.trial import Trial
from engine.errors import InputError
from engine.validation import held_out
from engine.validation.records import Group, SecondTrial
from engine.validation.refits import fewest_events

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

FEWEST_PATIENTS = 50
FEWEST_EVENTS = 10
MOST_SHARED = 0.5  # of the second trial's patients, whose every value is that of a patient in the first


def usable_horizon(first: Trial, second: Trial, horizon: float | None) -> float:
    """The horizon, or by default the first trial's usual one, if both trials' follow-up reaches it."""
    events = fewest_events(second, np.ones(len(second), bool))
    if len(second) < FEWEST_PATIENTS or events < FEWEST_EVENTS:
        raise InputError(
            f"The second trial is too small to test the predictions: that needs {FEWEST_PATIENTS} patients "
            f"and {FEWEST_EVENTS} events, and it has {len(second):,} and {events:,}."
        )
    if not first.has_time:
        return default_horizon(first)
    earliest = float(np.sort(second.time[second.event])[FEWEST_EVENTS - 1])
    latest, unit = min(follow_up_limit(first), follow_up_limit(second)), first.time_unit or "time units"
    if earliest > latest:
        raise InputError(
            f"The second trial has under {FEWEST_EVENTS} events by {latest:,.6g} {unit}, when follow-up ends "
            "in one of the trials. Check that its times are in the same unit (--time-unit)."
        )
    if horizon is None:
        return float(np.clip(min(default_horizon(first), default_horizon(second)), earliest, latest))
    if not earliest <= horizon <= latest:
        raise InputError(
            "The horizon needs events before it, and patients still followed in both trials. Choose one from "
            f"{earliest:,.6g} to {latest:,.6g} {unit}, not {horizon:,.6g}."
        )
    return horizon


def validate(fit: Fit, second: Trial, horizon: float | None = None) -> SecondTrial:
    """`second` must have the fit's covariates and time unit, as from `read_second_trial`."""
    horizon = usable_horizon(fit.trial, second, horizon)
    shared = _shared_patients(fit.trial, second)
    if shared > MOST_SHARED * len(second):
        raise InputError(
            f"This is not a second trial: {shared:,} of its {len(second):,} patients match one in the first. "
            "For the same patients, use held-out validation."
        )
    # The model learned what a blank means only where the first trial had blanks.
    unknown = np.isnan(second.x) & ~np.isnan(fit.trial.x).any(axis=0)
    expected = held_out.expected_outcomes(fit, second.x, unknown, horizon)
    result = held_out.assess(second, held_out.CrossFit(np.zeros(len(second), int), *expected), horizon, 0)
    seen, chances = good_outcomes(second, survival_at(second, horizon)), good_chance(second, expected)
    arms = [
        Group(
            patients=int(np.sum(second.arm == arm)),
            predicted=float(chances[arm, population_of(second, bool(arm))].mean()),
            observed=observed and list(observed),
        )
        for arm, observed in enumerate((seen.control, seen.treated))
    ]
    gain = held_out.sign_of_benefit(second) * float(np.mean(expected[1] - expected[0]))
    return SecondTrial(
        **result,
        name=second.source.get("file", ""),
        arm_labels=[second.control_label, second.treated_label],
        events=int(second.event.sum()),
        arms=arms,
        average_gain=Group(
            patients=len(second), predicted=gain, observed=held_out.gain_observed(second, horizon)
        ),
        excluded=sum(left["rows"] for left in second.source.get("excluded", ())),
        warnings=list(second.source.get("warnings", ())),
    )


def outside(groups: list[Group]) -> int:
    """How many predictions lie outside the 95% interval of what was observed."""
    seen = [(group["predicted"], group["observed"]) for group in groups]
    return sum(not observed[1] <= predicted <= observed[2] for predicted, observed in seen if observed)


def _shared_patients(first: Trial, second: Trial) -> int:
    """By covariates and arm or, where those do not tell patients apart, with the outcome too."""
    for with_outcome in (False, True):
        own, other = (_fingerprints(trial, with_outcome) for trial in (first, second))
        known = set(own)
        if len(known) > 0.9 * len(own):
            return sum(row in known for row in other)
    return 0


def _fingerprints(trial: Trial, with_outcome: bool) -> list[bytes]:
    outcome = [trial.time, trial.event] if trial.outcome is None else [trial.outcome]
    columns = np.column_stack([trial.arm, trial.x, *(outcome if with_outcome else [])])
    return [row.tobytes() for row in np.nan_to_num(columns, nan=np.inf, posinf=np.inf).astype(np.float32)]
