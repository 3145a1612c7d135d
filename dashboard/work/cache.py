"""What identifies a fit."""

from __future__ import annotations

import hashlib
import json
from dataclasses import asdict

import engine
from engine.data.renaming import digest_without_names
from engine.version import sampler_digest


def fit_key(trial: engine.Trial | engine.WholeTrial, settings: engine.Settings) -> str:
    """A digest of everything that changes the result: the data, the settings and the samplers.

    Names are no part of it, but the file's is: the same patients from another file are another analysis.
    """
    data = [digest_without_names(trial), trial.source.get("file")]
    identity = [data, asdict(settings) | {"thin": settings.stride}, engine.__version__, sampler_digest()]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]
