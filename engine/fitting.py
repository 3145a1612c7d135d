"""Trial -> Fit, for one model or with the choice of model made from the data."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from engine.analysis.model_choice import choose
from engine.data.trial import Covariate, Trial
from engine.errors import InputError
from engine.parallel import cores
from engine.posterior.fit import Fit, join_alternatives
from engine.posterior.run import Run, check_memory
from engine.sampler.chains import Progress
from engine.sampler.settings import LIMITS, Settings

CONTENDERS = {"paper": 0.35, "flexible": 0.65}  # what "auto" fits, with about each one's share of the time
LONGER_RUNS = (2, 4)  # times the sweeps asked for
_SHARE_FOR_LONGER_RUNS = 0.1  # of the progress bar


def fit(
    trial: Trial,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    workers: int | None = None,
    until: Callable[[Fit], bool] | None = None,
    **settings: Any,
) -> Fit:
    """Fit a model to a trial.

    Args:
        trial: from `Trial.from_frame`.
        progress: called with the share done, from any thread.
        cancel: setting it raises `Cancelled`.
        workers: how many chains run at once. The draws depend on the seed, but not on this.
        until: a test of the fit. While it fails, the chains go on, to twice and then four times `draws`.
        settings: the fields of `Settings`. `model="auto"` fits the paper's model and the flexible one, and
            returns the one that should lead, with the other in its `alternatives`.

    Raises:
        InputError: for a setting that is unknown or out of range, or too little memory.

    Example:
        >>> fit = engine.fit(trial, model="flexible", chains=2, warmup=100, draws=200, seed=1)
        >>> fit.survival_draws(1826, "control").shape == (400, len(trial))
        True
    """
    if not isinstance(trial, Trial):
        raise InputError("fit needs a Trial. Make one from a data frame with Trial.from_frame.")
    known = [field.name for field in fields(Settings)]
    if unknown := sorted(settings.keys() - set(known)):
        raise InputError(f"There is no setting called {unknown[0]!r}. The settings are: {', '.join(known)}.")
    requested, workers = Settings(**settings), workers or cores()
    check_memory(trial, requested)
    shares = CONTENDERS if requested.model == "auto" else {requested.model: 1.0}
    stages = _Stages(progress)

    runs, fits = {}, {}
    for model, share in shares.items():
        runs[model] = Run(trial, replace(requested, model=model), may_continue=until is not None)
        report = stages.next(share * (1 - _SHARE_FOR_LONGER_RUNS if until else 1))
        fits[model] = runs[model].sample(workers, report, cancel)
    choice = choose(fits["paper"], fits["flexible"]) if requested.model == "auto" else None
    leader = choice.leader if choice else requested.model
    for multiple in LONGER_RUNS:
        if until is None or multiple * requested.draws > LIMITS["draws"][1] or until(fits[leader]):
            break
        report = stages.next(_SHARE_FOR_LONGER_RUNS / len(LONGER_RUNS))
        fits[leader] = runs[leader].sample(workers, report, cancel, multiple)
    join_alternatives(list(fits.values()), requested, choice)
    if progress is not None and stages.done != 1:
        progress(1.0)
    return fits[leader]


class _Stages:
    """Shares one progress bar among runs that follow one another."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress, self.done = progress, 0.0

    def next(self, share: float) -> Progress | None:
        start, progress = self.done, self._progress
        self.done += share
        return None if progress is None else lambda fraction: progress(start + share * fraction)


def warm_up(models: Iterable[str] = ("paper", "focused", "flexible")) -> None:
    """Compile the samplers, or load them from disk, so that the first fit need not wait.

    Args:
        models: the names of those to get ready.

    Example:
        >>> engine.warm_up(["paper"])
    """
    index = np.arange(8.0)
    covariates, ids = (Covariate("x", "numeric"),), tuple(map(str, index))
    trial = Trial(index + 1, index % 3 > 0, index % 2 > 0, index[:, None], covariates, ids)
    for model in models:
        tiny = fit(trial, model=model, trees=2, chains=1, warmup=0, draws=1)
        tiny.survival_gain_draws(1.0)
        if tiny.has_time_ratio:
            tiny.dependence_draws([0], index)
