"""One model's chains on one trial: started, run, continued, and turned into a `Fit`."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine.data.trial import Trial
from engine.errors import InputError
from engine.hazard import chain as hazard_chain
from engine.hazard import problem as hazard_problem
from engine.hazard.draws import HazardDraws
from engine.memory import available_bytes
from engine.posterior.fit import Fit
from engine.sampler import aft_chain
from engine.sampler.chains import Chains, Progress
from engine.sampler.draws import Draws
from engine.sampler.priors import calibrate
from engine.sampler.problem import arrange
from engine.sampler.rules import MAX_CUTS
from engine.sampler.settings import Settings


def check_memory(trial: Trial, settings: Settings) -> None:
    kept = settings.chains * settings.kept_per_chain
    # A patient has four matrices on show at once; a tree's terms are copied once and saved once.
    needed = kept * (16 * len(trial) + 60 * settings.trees + 24 * settings.clusters + 16_000)
    needed += len(trial) * len(trial.covariates) * (MAX_CUTS // 2 + 40)
    needed *= 2 if settings.model == "auto" else 1
    free = available_bytes()
    if needed > free:
        raise InputError(
            f"Keeping {kept:,} draws of {settings.trees:,} trees for {len(trial):,} patients needs about "
            f"{needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            "Raise thin, or lower draws, chains or trees."
        )


class Run:
    """`arm` numbers each patient's from zero, for a flexible model of more than two. Where the run
    `may_continue`, its draws are just those of a run that had been asked for the final length.
    """

    def __init__(
        self, trial: Trial, settings: Settings, arm: np.ndarray | None = None, may_continue: bool = False
    ) -> None:
        self._trial, self._settings, self._may_continue = trial, settings, may_continue
        self._assemble: Callable[[list[Any]], Draws | HazardDraws]
        if settings.model == "flexible":
            hazards = hazard_problem.arrange(trial, settings, arm)
            self._chains = Chains(settings, partial(hazard_chain.HazardChain, hazards))
            self._assemble = partial(hazard_chain.assemble, hazards)
        else:
            times = arrange(trial, settings, calibrate(trial, settings))
            self._chains = Chains(settings, partial(aft_chain.AftChain, times))
            self._assemble = partial(aft_chain.assemble, times)

    def sample(
        self, workers: int, progress: Progress | None, cancel: threading.Event | None, times_as_long: int = 1
    ) -> Fit:
        """Go on to a multiple of the sweeps asked for after warm-up, thinned to the same number of draws."""
        settings, chains = self._settings, self._chains
        if times_as_long > 1:
            sweeps, stride = times_as_long * settings.draws, times_as_long * settings.stride
            settings = replace(settings, draws=sweeps, thin=stride)
            if replace(settings, thin=self._settings.thin).stride == stride:
                settings = replace(settings, thin=self._settings.thin)
        wanted = settings.warmup + settings.stride * np.arange(1, settings.kept_per_chain + 1)
        chains.run_to(int(wanted[-1]), workers, progress, cancel, whole_calls=self._may_continue)
        draws = self._assemble([piece for chain in chains.pieces for piece in chain])
        kept = np.tile(np.isin(chains.kept_at, wanted), settings.chains)
        return Fit(self._trial, settings, draws if kept.all() else draws.select(kept))
