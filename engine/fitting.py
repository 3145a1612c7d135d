"""Trial -> Fit, for one model or with the choice of model made from the data."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from engine.analysis.model_choice import choose
from engine.data.trial import Covariate, Trial
from engine.data.whole_trial import WholeTrial
from engine.errors import InputError
from engine.parallel import cores
from engine.posterior.choice import COMPETING_EVENT, Choice
from engine.posterior.fit import Fit, join_alternatives
from engine.posterior.lens_file import Model
from engine.posterior.run import Run, check_memory, part_of
from engine.posterior.whole_fit import ArmsFit, EndpointFit, WholeFit, all_arms, leader_of
from engine.sampler.chains import Progress
from engine.sampler.settings import LIMITS, Settings

CONTENDERS = {"paper": 0.45, "flexible": 0.55}  # what "auto" fits, with about each one's share of the time
LONGER_RUNS = (2, 4)  # times the sweeps asked for
_SHARE_FOR_LONGER_RUNS = 0.1  # of the progress bar

Fitted = TypeVar("Fitted")  # a Fit, or an ArmsFit


@overload
def fit(trial: Trial, **options: Any) -> Fit: ...
@overload
def fit(trial: WholeTrial, **options: Any) -> WholeFit: ...
def fit(
    trial: Trial | WholeTrial,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    workers: int | None = None,
    until: Callable[[Fit], bool] | None = None,
    **settings: Any,
) -> Fit | WholeFit:
    """Fit a model to a trial.

    Parameters
    ----------
    trial
        From `Trial.from_frame`. A `WholeTrial`, of several arms or endpoints, gives a `WholeFit`.
    progress
        Called with the share done, from any thread.
    cancel
        Setting it raises `Cancelled`.
    workers
        How many chains run at once. The draws depend on the seed, but not on this.
    until
        A test of the fit. While it fails, the chains go on, to twice and then four times `draws`.
    settings
        The fields of `Settings`. For a time to an event, `model="auto"` fits the paper's model and the
        flexible one, and returns the one that should lead, with the other in its `alternatives`. Yes or no
        always has the flexible model. A measurement has the focused one, unless "normal" is asked for.

    Raises
    ------
    InputError
        For a setting that is unknown or out of range, or too little memory.

    Examples
    --------
    >>> fit = engine.fit(trial, model="flexible", chains=2, warmup=100, draws=200, seed=1)
    >>> fit.survival_draws(1826, "control").shape == (400, len(trial))
    True
    """
    if not isinstance(trial, Trial | WholeTrial):
        raise InputError("fit needs a Trial. Make one from a data frame with Trial.from_frame.")
    known = [field.name for field in fields(Settings)]
    if unknown := sorted(settings.keys() - set(known)):
        raise InputError(f"There is no setting called {unknown[0]!r}. The settings are: {', '.join(known)}.")
    requested = Settings(**settings)
    check_memory(trial, requested)
    request = _Request(requested, workers or cores(), cancel, until)
    fitted = (
        _fit_whole(trial, request, progress)
        if isinstance(trial, WholeTrial)
        else _fit_pair(trial, request, progress)
    )
    if progress is not None and (until or isinstance(fitted, WholeFit)):
        progress(1.0)
    return fitted


def model_for(kind: str, asked: str) -> str:
    """What is fitted to a kind of outcome when a model is asked for. Only a time leaves "auto" a choice.

    The paper's mixture of residuals follows a measurement's commonest value, and so can miss its mean.
    """
    return {"binary": "flexible", "measured": "normal" if asked == "normal" else "focused"}.get(kind, asked)


class _Request(NamedTuple):
    settings: Settings
    workers: int
    cancel: threading.Event | None
    until: Callable[[Fit], bool] | None


def _fit_pair(trial: Trial, request: _Request, progress: Progress | None) -> Fit:
    fits, choices = _fit_models(
        trial, None, request, progress, lambda model: Fit(trial, *model), lambda fit: [fit]
    )
    join_alternatives(fits, request.settings, choices[0] if choices else None)
    return fits[0]


def _fit_whole(trial: WholeTrial, request: _Request, progress: Progress | None) -> WholeFit:
    has_several = len(trial.arms) > 2
    if has_several and request.settings.model == "focused" and any(each.has_time for each in trial.endpoints):
        raise InputError(
            f"The focused model takes two arms, and this analysis has {len(trial.arms)}. Choose another "
            "model, or only two of the arms."
        )
    endpoints, share = [], 1 / len(trial.endpoints)
    for at, endpoint in enumerate(trial.endpoints):
        fits, choices = _fit_models(
            all_arms(trial, at),
            endpoint.arm if has_several else None,
            request,
            part_of(progress, at * share, share),
            partial(ArmsFit, trial, at),
            ArmsFit.against_control,
        )
        endpoints.append(EndpointFit(fits, choices))
    return WholeFit(trial, request.settings, endpoints)


def _fit_models(
    trial: Trial,
    arm: np.ndarray | None,
    request: _Request,
    progress: Progress | None,
    build: Callable[[Model], Fitted],
    comparisons: Callable[[Fitted], list[Fit]],
) -> tuple[list[Fitted], list[Choice]]:
    """One endpoint's models with the leader first and, under "auto", each comparison's choice."""
    requested, workers, cancel, until = request
    leader = model_for(trial.kind, requested.model)
    shares = CONTENDERS if leader == "auto" else {leader: 1.0}
    fits: dict[str, Fitted] = {}
    runs, done = {}, 0.0
    for model, share in shares.items():
        runs[model] = Run(trial, replace(requested, model=model), arm, may_continue=until is not None)
        share *= 1 - _SHARE_FOR_LONGER_RUNS if until else 1
        fits[model] = build(runs[model].sample(workers, part_of(progress, done, share), cancel))
        done += share
    choices = []
    if leader == "auto":
        choices = list(map(_choose, comparisons(fits["paper"]), comparisons(fits["flexible"])))
        leader = leader_of(choices)
    share = _SHARE_FOR_LONGER_RUNS / len(LONGER_RUNS)
    for place, multiple in enumerate(LONGER_RUNS):
        too_long = multiple * requested.draws > LIMITS["draws"][1]
        if until is None or too_long or all(map(until, comparisons(fits[leader]))):
            break
        report = part_of(progress, done + place * share, share)
        fits[leader] = build(runs[leader].sample(workers, report, cancel, multiple))
    return [fits.pop(leader), *fits.values()], choices


def _choose(paper: Fit, flexible: Fit) -> Choice:
    """Incidence rests on both causes' hazards, so the paper's model must be trusted for each."""
    own, *competing = map(choose, paper.causes, flexible.causes)
    leader = leader_of([own, *competing])
    return own if leader == own.leader else Choice(leader, COMPETING_EVENT, own.figures)


def warm_up(models: Iterable[str] = ("paper", "focused", "flexible")) -> None:
    """Compile the samplers, or load them from disk, so that the first fit need not wait.

    Parameters
    ----------
    models
        The names of those to get ready.

    Examples
    --------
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
        else:
            tiny.curves().restricted_mean_gain(1.0)
            tiny.curves().average_survival(0, index)
