"""A fit serves a trial that differs only in what no model reads: strata, prespecification, a risk score."""

from dataclasses import replace

import engine
from engine import Fit, Settings, Trial


def _as_modelled(trial: Trial) -> str:
    return replace(trial, strata=(), prespecified={}, risk_score="", others=(), source={}).digest


def reused(fit: object, trial: object, settings: Settings) -> Fit | None:
    """A copy of `fit` that holds `trial`, if fitting that would give the same draws."""
    if not (isinstance(fit, Fit) and isinstance(trial, Trial)):
        return None
    if fit.requested != settings or _as_modelled(fit.trial) != _as_modelled(trial):
        return None
    copy = engine.load(fit.to_bytes())
    assert isinstance(copy, Fit)
    for model in (copy, *copy.alternatives.values()):
        model.trial = trial
    return copy
