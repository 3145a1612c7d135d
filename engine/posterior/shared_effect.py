"""What patients could expect if the whole trial's relative effect applied to each one's own risk.

The effect is the model's own, averaged over the trial's patients within each draw. So where the model finds
one relative effect for everyone, nothing changes.
"""

import numpy as np

from engine.posterior.competing import CompetingCurves
from engine.posterior.curves import CONTROL, TREATED, Predictions
from engine.posterior.hazard_curves import HazardCurves

_PATIENTS_AT_ONCE = 2048


def averages(patients: Predictions) -> list[np.ndarray]:
    """For each cause, (draws,) of the mean θ, log odds ratio or difference.

    The flexible model of a time has (epochs, draws) of the mean log ratio of the arms' relative risks.
    """
    runs = (
        patients.take(slice(at, at + _PATIENTS_AT_ONCE))
        for at in range(0, patients.patients, _PATIENTS_AT_ONCE)
    )
    totals = [[_effect(cause).sum(axis=-1, dtype=float) for cause in _causes(run)] for run in runs]
    return [np.sum(own, axis=0) / patients.patients for own in zip(*totals, strict=True)]


def applied(patients: Predictions, effects: list[np.ndarray]) -> Predictions:
    """These patients as they are on control, and with `averages` in place of their own effects."""
    parameters = []
    for cause, effect in zip(_causes(patients), effects, strict=True):
        own, shared = cause.parameters[0], effect.astype(np.float32)[..., None]
        if isinstance(cause, HazardCurves):
            parameters.append(np.stack([own[CONTROL], own[CONTROL] * np.exp(shared)]))
        else:
            parameters += [own, np.repeat(shared, cause.patients, axis=-1)]
    return patients.with_parameters(parameters)


def _causes(patients: Predictions) -> tuple[Predictions, ...]:
    return (patients.event, patients.competing) if isinstance(patients, CompetingCurves) else (patients,)


def _effect(cause: Predictions) -> np.ndarray:
    if isinstance(cause, HazardCurves):
        (risks,) = cause.parameters
        return np.log(risks[TREATED] / risks[CONTROL])
    _, effect = cause.parameters
    return effect
