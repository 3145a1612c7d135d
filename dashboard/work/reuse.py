"""A fit serves a trial that differs only in what no model reads: strata, prespecification, a risk score."""

from __future__ import annotations

from dataclasses import replace

import engine
from engine import Settings, Trial


def _as_modelled(trial: Trial) -> str:
    return replace(trial, strata=(), prespecified={}, risk_score="", others=(), source={}).digest


def reused(fit: object, trial: object, settings: Settings) -> engine.Fit | None:
    """A copy of `fit` that holds `trial`, if fitting that would give the same draws."""
    if not (isinstance(fit, engine.Fit) and isinstance(trial, Trial)):
        return None
    if fit.requested != settings or _as_modelled(fit.trial) != _as_modelled(trial):
        return None
    copy = engine.load(fit.to_bytes())
    assert isinstance(copy, engine.Fit)
    for model in (copy, *copy.alternatives.values()):
        model.trial = trial
    return copy
