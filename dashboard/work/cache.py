"""What identifies a fit, and the bound on the fits held in memory."""

from __future__ import annotations

import hashlib
import json
import threading
from collections import OrderedDict
from dataclasses import asdict
from pathlib import Path

import engine
from engine.data.renaming import digest_without_names
from engine.version import sampler_digest

MEMORY_LIMIT = 400 * 2**20
ALWAYS_HELD = 2  # the two sides of a comparison, however large


def fit_key(trial: engine.Trial | engine.WholeTrial, settings: engine.Settings) -> str:
    """A digest of everything that changes the result: the data, the settings and the samplers.

    Names are no part of it, but the file's is: the same patients from another file are another analysis.
    """
    data = [digest_without_names(trial), trial.source.get("file")]
    identity = [data, asdict(settings) | {"thin": settings.stride}, engine.__version__, sampler_digest()]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


class MemoryCache:
    """The most recently used fits, by the path of their file, which no two visitors share."""

    def __init__(self, limit: int = MEMORY_LIMIT) -> None:
        self._limit = limit
        self._fits: OrderedDict[Path, engine.Fit | engine.WholeFit] = OrderedDict()
        self._lock = threading.Lock()

    def __contains__(self, path: Path) -> bool:
        return path in self._fits

    def get(self, path: Path) -> engine.Fit | engine.WholeFit | None:
        fit = self._fits.get(path)
        if fit is not None:
            self.put(path, fit)  # a fit grows as pages ask it for predictions
        return fit

    def put(self, path: Path, fit: engine.Fit | engine.WholeFit) -> None:
        with self._lock:
            self._fits[path] = fit
            self._fits.move_to_end(path)
            while len(self._fits) > ALWAYS_HELD and sum(f.nbytes for f in self._fits.values()) > self._limit:
                self._fits.popitem(last=False)

    def drop(self, path: Path) -> None:
        with self._lock:
            self._fits.pop(path, None)
