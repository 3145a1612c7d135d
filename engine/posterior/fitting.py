"""Trial -> Fit."""

import threading
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np

from engine.data.trial import Covariate, Trial
from engine.errors import InputError
from engine.memory import available_bytes
from engine.parallel import cores
from engine.posterior.fit import Fit
from engine.sampler.aft_chain import AftChain, assemble
from engine.sampler.chains import Chains, Progress
from engine.sampler.priors import calibrate
from engine.sampler.problem import arrange
from engine.sampler.rules import MAX_CUTS
from engine.sampler.settings import Settings


def _check_memory(trial: Trial, settings: Settings) -> None:
    kept = settings.chains * settings.kept_per_chain
    # A patient has four matrices on show at once; a tree's terms are copied once and saved once.
    needed = kept * (16 * len(trial) + 60 * settings.trees + 24 * settings.clusters + 16_000)
    needed += len(trial) * len(trial.covariates) * (MAX_CUTS // 2 + 40)
    free = available_bytes()
    if needed > free:
        raise InputError(
            f"Keeping {kept:,} draws of {settings.trees:,} trees for {len(trial):,} patients needs about "
            f"{needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            "Raise thin, or lower draws, chains or trees."
        )


def fit(
    trial: Trial,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    workers: int | None = None,
    **settings: Any,
) -> Fit:
    """Fit a trial. `settings` are the fields of `Settings`.

    `progress` is called with the share done, from any thread. Setting `cancel` raises `Cancelled`.
    The draws depend on the seed but not on `workers`, the number of chains that run at once.
    """
    if not isinstance(trial, Trial):
        raise InputError("fit needs a Trial. Make one from a data frame with Trial.from_frame.")
    known = [field.name for field in fields(Settings)]
    if unknown := sorted(settings.keys() - set(known)):
        raise InputError(f"There is no setting called {unknown[0]!r}. The settings are: {', '.join(known)}.")
    chosen = Settings(**settings)
    _check_memory(trial, chosen)
    problem = arrange(trial, chosen, calibrate(trial, chosen))
    chains = Chains(chosen, lambda rng: AftChain(problem, rng))
    chains.run_to(chosen.warmup + chosen.stride * chosen.kept_per_chain, workers or cores(), progress, cancel)
    return Fit(trial, chosen, assemble(problem, [piece for chain in chains.pieces for piece in chain]))


def warm_up(models: Iterable[str] = ("paper", "focused")) -> None:
    """Compile the kernels, or load them from disk, so that the first fit need not wait."""
    index = np.arange(8.0)
    covariates, ids = (Covariate("x", "numeric"),), tuple(map(str, index))
    trial = Trial(index + 1, index % 3 > 0, index % 2 > 0, index[:, None], covariates, ids)
    for model in models:
        tiny = fit(trial, model=model, trees=2, chains=1, warmup=0, draws=1)
        tiny.survival_gain_draws(1.0)
        tiny.dependence_draws([0], index)
