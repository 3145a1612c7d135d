"""What happened to one of the trial's own patients."""

import numpy as np

from dashboard.wording import covariates, numbers
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial


def trial_record(trial: Trial | WholeTrial, index: int) -> str:
    if isinstance(trial, Trial):
        arm, outcomes = (
            (trial.control_label, trial.treated_label)[int(trial.arm[index])],
            [_outcome(trial, index)],
        )
    else:
        place = int(trial.arm[index])
        pairs = (trial.comparison(at, 0, place or 1) for at in range(len(trial.endpoints)))
        arm, own = trial.arms[place], trial.ids[index]
        outcomes = [_outcome(pair, pair.ids.index(own)) for pair in pairs if own in pair.ids]
    lacked = covariates.some(trial, np.flatnonzero(np.isnan(trial.x[index])).tolist())
    return (
        f"Randomised to {arm}; {'; '.join(outcomes)}. The figures are for patients with the same baseline "
        f"values{f', who also lacked {lacked}' if lacked else ''}."
    )


def _outcome(trial: Trial, index: int) -> str:
    if trial.outcome is not None and trial.kind == "measured":
        return f"{trial.event_name}: {numbers.number(trial.outcome[index], 6)} {trial.outcome_unit}".strip()
    if not trial.has_time:
        return f"{trial.event_name}: {'yes' if trial.event[index] else 'no'}"
    time = numbers.duration(trial, trial.time[index])
    if trial.competing is not None and trial.competing[index]:
        return f"{trial.competing_name} after {time}"
    if trial.event[index]:
        return f"{trial.event_name} after {time}"
    return f"followed for {time} without {trial.event_name}"
