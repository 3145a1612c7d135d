"""One model's chains on one trial: started, run and continued. Competing events have their own."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine.aft import chain as aft_chain
from engine.aft.draws import Draws
from engine.aft.measured import Regression
from engine.aft.priors import calibrate
from engine.aft.problem import arrange
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial
from engine.errors import InputError
from engine.hazard import chain as hazard_chain
from engine.hazard import problem as hazard_problem
from engine.hazard.draws import HazardDraws
from engine.memory import available_bytes
from engine.posterior.competing import causes_of
from engine.posterior.lens_file import Model
from engine.sampler.chains import Chains, Progress
from engine.sampler.rules import MAX_CUTS
from engine.sampler.settings import Settings

_COMPETING_STREAM = 2**62 + 2**31  # so that the two causes' paired draws share no random numbers


def check_memory(trial: Trial | WholeTrial, settings: Settings) -> None:
    kept = settings.chains * settings.kept_per_chain
    # A patient has four matrices on show at once; a tree's terms are copied once and saved once.
    needed = kept * (16 * len(trial) + 60 * settings.trees + 24 * settings.clusters + 16_000)
    needed += len(trial) * len(trial.covariates) * (MAX_CUTS // 2 + 40)
    needed *= 2 if settings.model == "auto" else 1
    outcomes = trial.endpoints if isinstance(trial, WholeTrial) else (trial,)
    needed *= sum(1 if outcome.competing is None else 2 for outcome in outcomes)
    free = available_bytes()
    if needed > free:
        raise InputError(
            f"Keeping {kept:,} draws of {settings.trees:,} trees for {len(trial):,} patients needs about "
            f"{needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            "Raise thin, or lower draws, chains or trees."
        )


class _CauseRun:
    def __init__(self, trial: Trial, settings: Settings, arm: np.ndarray | None) -> None:
        self._assemble: Callable[[list[Any]], Draws | HazardDraws]
        if settings.model == "flexible":
            hazards = hazard_problem.arrange(trial, settings, arm)
            self.chains = Chains(settings, partial(hazard_chain.HazardChain, hazards))
            self._assemble = partial(hazard_chain.assemble, hazards)
        elif trial.kind == "measured":
            regression = Regression(trial, settings, arm)
            self.chains, self._assemble = Chains(settings, regression.new_chain), regression.assemble
        else:
            times = arrange(trial, settings, calibrate(trial, settings), arm)
            self.chains = Chains(settings, partial(aft_chain.AftChain, times))
            self._assemble = partial(aft_chain.assemble, times)

    def draws(self, sweeps: np.ndarray) -> Draws | HazardDraws:
        draws = self._assemble([piece for chain in self.chains.pieces for piece in chain])
        kept = np.tile(np.isin(self.chains.kept_at, sweeps), len(self.chains.pieces))
        return draws if kept.all() else draws.select(kept)


def part_of(progress: Progress | None, start: float, share: float) -> Progress | None:
    """A stretch of a progress bar."""
    return None if progress is None else lambda fraction: progress(start + share * fraction)


class Run:
    """`arm` numbers each patient's from zero, for a trial of more than two. Where the run `may_continue`,
    its draws are just those of a run that had been asked for the final length.
    """

    def __init__(
        self, trial: Trial, settings: Settings, arm: np.ndarray | None = None, may_continue: bool = False
    ) -> None:
        self._settings, self._may_continue = settings, may_continue
        seeds = (settings.seed, settings.seed ^ _COMPETING_STREAM)
        self._causes = [
            _CauseRun(cause, replace(settings, seed=seed), arm)
            for cause, seed in zip(causes_of(trial), seeds, strict=False)
        ]

    def sample(
        self, workers: int, progress: Progress | None, cancel: threading.Event | None, times_as_long: int = 1
    ) -> Model:
        """Go on to a multiple of the sweeps asked for after warm-up, thinned to the same number of draws."""
        settings = self._settings
        if times_as_long > 1:
            sweeps, stride = times_as_long * settings.draws, times_as_long * settings.stride
            settings = replace(settings, draws=sweeps, thin=stride)
            if replace(settings, thin=self._settings.thin).stride == stride:
                settings = replace(settings, thin=self._settings.thin)
        wanted = settings.warmup + settings.stride * np.arange(1, settings.kept_per_chain + 1)
        share = 1 / len(self._causes)
        for place, cause in enumerate(self._causes):
            report = part_of(progress, place * share, share)
            cause.chains.run_to(int(wanted[-1]), workers, report, cancel, whole_calls=self._may_continue)
        draws, *competing = (cause.draws(wanted) for cause in self._causes)
        return Model(settings, draws, {}, *competing)
