"""A whole trial's fitted models, of which any two arms on any endpoint are an ordinary `Fit`, and `load`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.aft import arms
from engine.aft.draws import Draws
from engine.arrays import total_bytes
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial
from engine.files import write_atomically
from engine.hazard.draws import HazardDraws, split
from engine.posterior import lens_file
from engine.posterior.choice import ANOTHER_COMPARISON, Choice
from engine.posterior.fit import Fit, join_alternatives
from engine.posterior.lens_file import Model, SavedEndpoint, SavedWholeFit
from engine.sampler.flat_forest import join
from engine.sampler.settings import Settings
from engine.sampler.surface import Surface


class Comparison(NamedTuple):
    """Positions in `WholeTrial.endpoints` and `WholeTrial.arms`."""

    endpoint: int = 0
    control: int = 0
    treated: int = 1


def all_arms(trial: WholeTrial, endpoint: int) -> Trial:
    """Everyone followed for an endpoint, with all but the controls as treated."""
    outcome = trial.endpoints[endpoint]
    pooled = replace(outcome, arm=np.minimum(outcome.arm, 1))
    return replace(trial, arms=trial.arms[:2], endpoints=(pooled,)).comparison()


def _between(draws: Draws | HazardDraws, control: int, treated: int) -> Draws | HazardDraws:
    if isinstance(draws, Draws):
        return arms.between(draws, control, treated)
    by_arm = split(draws.cells, draws.hazard.shape[1])
    one, other = by_arm[control], by_arm[treated]
    cells = Surface(
        np.r_[one.constant, other.constant], np.r_[one.slopes, other.slopes], join([one.terms, other.terms])
    )
    return draws._replace(hazard=np.ascontiguousarray(draws.hazard[:, [control, treated]]), cells=cells)


class ArmsFit:
    """One model, fitted to all the arms of one endpoint together."""

    def __init__(self, trial: WholeTrial, endpoint: int, model: Model) -> None:
        self._trial, self._endpoint, self.model = trial, endpoint, model
        self.pairs: dict[tuple[int, int], Fit] = {}

    def pair(self, control: int, treated: int) -> Fit:
        return self.pairs.get((control, treated)) or self.pairs.setdefault(
            (control, treated), self._view(control, treated)
        )

    def against_control(self) -> list[Fit]:
        return [self.pair(0, arm) for arm in range(1, len(self._trial.arms))]

    def _view(self, control: int, treated: int) -> Fit:
        whole, (settings, draws, checks, competing) = self._trial, self.model
        arms = len(whole.arms)
        if arms > 2:
            draws, competing = (
                _between(draws, control, treated),
                competing and _between(competing, control, treated),
            )
        elif control:
            draws, competing = _reversed(draws), competing and _reversed(competing)
        trial = whole.comparison(self._endpoint, control, treated)
        trial = replace(trial, source=trial.source | {"arm_positions": [control, treated]})
        fit = Fit(trial, settings, draws, competing=competing)
        fit.checks = checks.setdefault(f"{control}-{treated}", {})
        pairs = arms * (arms - 1) // 2 if control and treated else arms - 1
        fit.whole_trial, fit.comparisons = whole, pairs * len(whole.endpoints)
        if arms > 2:
            fit.all_arms = all_arms(whole, self._endpoint)
        return fit


def _reversed(draws: Draws | HazardDraws) -> Draws | HazardDraws:
    if isinstance(draws, HazardDraws):
        return _between(draws, 1, 0)
    constant, slopes, terms = draws.effect
    return draws._replace(effect=Surface(-constant, -slopes, terms._replace(amount=-terms.amount)))


class EndpointFit(NamedTuple):
    models: list[ArmsFit]  # the one that leads, then its alternatives
    choices: list[Choice]  # under "auto", what each arm's comparison with the control asked for


class WholeFit:
    """Several arms or endpoints in one analysis, as `engine.fit` returns it for a `WholeTrial`.

    An endpoint's arms are fitted together, so a patient has one curve on each arm, whichever it is set
    against. Endpoints are fitted apart: their draws cannot be paired. Name arms and endpoints by their
    labels or positions.

    Attributes
    ----------
    trial
        The patients, arms and endpoints.
    requested
        The settings that were asked for.

    Examples
    --------
    >>> analysis = engine.fit(whole_trial, trees=10, warmup=10, draws=20)
    >>> fit = analysis.comparison("death", "Observation", "Levamisole + 5-FU")
    >>> fit.survival_gain_draws(1826).shape  # kept draws × the patients of those two arms
    (40, 619)
    """

    def __init__(self, trial: WholeTrial, requested: Settings, endpoints: Sequence[EndpointFit]) -> None:
        self.trial, self.requested, self._endpoints = trial, requested, list(endpoints)

    def __repr__(self) -> str:
        trial = self.trial
        return (
            f"<WholeFit: {', '.join(trial.arms[1:])} against {trial.arms[0]} on "
            f"{', '.join(endpoint.name for endpoint in trial.endpoints)}, {len(trial):,} patients; "
            f"{self.settings.model} model>"
        )

    @classmethod
    def from_contents(cls, contents: SavedWholeFit) -> "WholeFit":
        trial, endpoints, requested = contents
        fitted = (
            EndpointFit([ArmsFit(trial, at, model) for model in models], choices)
            for at, (models, choices) in enumerate(endpoints)
        )
        return cls(trial, requested, list(fitted))

    @property
    def comparisons(self) -> list[Comparison]:
        """Each arm against the control, endpoint by endpoint."""
        endpoints, others = range(len(self._endpoints)), range(1, len(self.trial.arms))
        return [Comparison(endpoint, 0, arm) for endpoint in endpoints for arm in others]

    @property
    def every_comparison(self) -> list[Comparison]:
        """`comparisons`, and then those of the other arms with one another."""
        endpoints, pairs = range(len(self._endpoints)), list(permutations(range(1, len(self.trial.arms)), 2))
        return self.comparisons + [Comparison(at, *pair) for at in endpoints for pair in pairs]

    @property
    def settings(self) -> Settings:
        """Those of the longest run among the models that lead, and "auto" where those models differ."""
        leading = [endpoint.models[0].model.settings for endpoint in self._endpoints]
        longest = max(leading, key=lambda settings: settings.draws)
        return longest if len({each.model for each in leading}) == 1 else replace(longest, model="auto")

    @property
    def nbytes(self) -> int:
        """About how much memory the draws, and the comparisons that have been opened, hold."""
        fits = [fit for endpoint in self._endpoints for fit in endpoint.models]
        opened = [pair for fit in fits for pair in list(fit.pairs.values())]
        return sum(total_bytes(fit.model.draws) for fit in fits) + sum(
            pair.posterior.bytes_held(len(pair.trial)) for pair in opened
        )

    def comparison(self, endpoint: int | str = 0, control: int | str = 0, treated: int | str = 1) -> Fit:
        """Any two arms on one endpoint, for the patients of those arms. Nothing is fitted again."""
        trial, listed = self.trial, self.every_comparison
        pair = trial.arm_index(control), trial.arm_index(treated)
        place = Comparison(trial.endpoints.index(trial.endpoint(endpoint)), *pair)
        models, choices = self._endpoints[place.endpoint]
        fits = [model.pair(*pair) for model in models]
        for fit in fits if place in listed else ():
            fit.number = listed.index(place) + 1
        join_alternatives(fits, self.requested, _choice_for(choices, pair))
        return fits[0]

    def against_control(self, endpoint: int | str = 0) -> list[Fit]:
        """The comparison of each other arm with the control."""
        return [self.comparison(endpoint, 0, arm) for arm in range(1, len(self.trial.arms))]

    def survival_draws(
        self, horizon: float, arm: int | str, patients: pd.DataFrame, endpoint: int | str = 0
    ) -> np.ndarray:
        """(kept draws, patients): the chance, on an arm, of not having had the event by the horizon."""
        fit, side = self._against_control(endpoint, arm)
        return fit.survival_draws(horizon, side, patients)

    def outcome_draws(self, arm: int | str, patients: pd.DataFrame, endpoint: int | str = 0) -> np.ndarray:
        """(kept draws, patients): on an arm, the chance of yes or the mean of a measurement."""
        fit, side = self._against_control(endpoint, arm)
        return fit.outcome_draws(side, patients)

    def _against_control(self, endpoint: int | str, arm: int | str) -> tuple[Fit, str]:
        place = self.trial.arm_index(arm)
        return self.comparison(endpoint, 0, place or 1), "treated" if place else "control"

    def led_by(self, model: str | None) -> "WholeFit":
        """The same analysis with this model first, on each endpoint to which it was fitted."""
        ordered = (
            each._replace(models=sorted(each.models, key=lambda fit: fit.model.settings.model != model))
            for each in self._endpoints
        )
        return WholeFit(self.trial, self.requested, list(ordered))

    def to_bytes(self) -> bytes:
        """The contents of a `.lens` file."""
        endpoints = [
            SavedEndpoint([fit.model for fit in models], choices) for models, choices in self._endpoints
        ]
        return lens_file.write(SavedWholeFit(self.trial, endpoints, self.requested))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.lens` file. It holds the patients' data."""
        write_atomically(path, self.to_bytes())


def leader_of(choices: Sequence[Choice]) -> str:
    """One model leads for all of an endpoint's comparisons: the paper's only if each of them trusts it."""
    return next((choice.leader for choice in choices if choice.leader != "paper"), "paper")


def _choice_for(choices: Sequence[Choice], pair: tuple[int, int]) -> Choice | None:
    if not choices:
        return None
    leader, own = leader_of(choices), choices[max(pair) - 1]
    if own.leader == leader and (0 in pair or leader == "paper"):
        return own
    return Choice(leader, ANOTHER_COMPARISON, {})


def load(source: str | os.PathLike[str] | bytes) -> Fit | WholeFit:
    """Open a `.lens` file of this or any earlier release. Several arms or endpoints give a `WholeFit`.

    Parameters
    ----------
    source
        The file's path, or its bytes.

    Raises
    ------
    InputError
        If the file is absent, damaged, or from a later release.

    Examples
    --------
    >>> fit = engine.fit(trial, warmup=10, draws=10)
    >>> bool((engine.load(fit.to_bytes()).effect_draws() == fit.effect_draws()).all())
    True
    """
    contents = lens_file.read(source)
    if isinstance(contents, SavedWholeFit):
        return WholeFit.from_contents(contents)
    fits = [Fit(contents.trial, *model) for model in contents.models]
    join_alternatives(fits, contents.requested, contents.choice)
    return fits[0]
