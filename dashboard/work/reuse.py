"""A fit serves any trial that differs from its own only in what no model reads, such as names."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any

import engine
from engine import Trial, WholeTrial
from engine.data.renaming import digest_without_names


def _as_modelled(trial: Trial | WholeTrial) -> str:
    """A model treats prespecified covariates apart, but never reads their directions or a risk score."""
    prespecified = dict.fromkeys(trial.prespecified, "")
    return digest_without_names(replace(trial, prespecified=prespecified, risk_score="", others=()))


def serves(fit: engine.Fit | engine.WholeFit, trial: Trial | WholeTrial) -> bool:
    """Whether fitting `trial` in the same way would give the same draws."""
    return _as_modelled(fit.trial) == _as_modelled(trial)


def with_trial(fit: engine.Fit | engine.WholeFit, trial: Trial | WholeTrial) -> engine.Fit | engine.WholeFit:
    """A copy of `fit`, with its draws and checks, that holds a trial which it `serves`."""
    changed: Any = copy.copy(fit)
    changed.trial = trial
    return engine.load(changed.to_bytes())  # afresh, since what a fit remembers may hold the old names
