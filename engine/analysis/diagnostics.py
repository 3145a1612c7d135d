"""Whether the sampler ran for long enough.

Rank-normalised split R-hat and effective sample sizes are as Vehtari, Gelman, Simpson, Carpenter and Bürkner
(2021) define them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_draws
from engine.analysis.intervals import evenly_spaced
from engine.analysis.measures import absolute_measure, benefit_sign, draws_on, good_chance, relative_measure
from engine.arrays import blocks
from engine.caching import memo
from engine.parallel import for_each
from engine.posterior.curves import ARMS
from engine.posterior.fit import Fit
from engine.sampler.settings import LIMITS

FEWEST_DRAWS = 10  # a chain; with fewer, nothing can be said


class Limits(NamedTuple):
    r_hat: float
    effective_draws: int


HEADLINE_LIMITS = Limits(1.01, 400)  # Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021)
OTHER_LIMITS = Limits(1.05, 100)  # our own
HEADLINES = ("Average effect", "Average gain", "Average outcome on control")
PATIENTS_CHECKED = 500
# The worst of thousands of noisy diagnostics would fail any run, so a share of patients must pass.
PATIENTS_PASSING = 0.95


class Diagnostic(NamedTuple):
    quantity: str
    r_hat: float
    bulk_ess: float
    tail_ess: float

    @property
    def limits(self) -> Limits:
        return HEADLINE_LIMITS if self.quantity in HEADLINES else OTHER_LIMITS

    @property
    def passed(self) -> bool:
        most, fewest = self.limits
        return self.r_hat <= most and self.bulk_ess >= fewest and self.tail_ess >= fewest


@dataclass(frozen=True, eq=False)
class Convergence:
    diagnostics: tuple[Diagnostic, ...]
    traces: dict[str, np.ndarray]  # quantity -> (chains, draws)
    patients_checked: int

    @property
    def converged(self) -> bool:
        return all(diagnostic.passed for diagnostic in self.diagnostics)


@memo
def convergence(fit: Fit) -> Convergence:
    """Diagnose the HEADLINES, at the usual horizon, the spread, the model's traces and individual effects.

    The last are the values that 95% of patients match or better, among patients evenly spaced from the
    smallest estimated effect to the largest.
    """
    measure = relative_measure(fit).canonical
    effect, (whole,) = draws_on(fit, measure), group_draws(fit, measure, None).values()
    trial, gain, everyone = fit.trial, absolute_measure(fit.trial), [np.ones(len(fit.trial), bool)]
    control, treated = (fit.predictions().mean_expected(arm, gain.horizon, everyone)[:, 0] for arm in ARMS)
    benefit = (benefit_sign(trial) if trial.has_time else gain.direction(trial)) * (treated - control)
    series = dict(zip(HEADLINES, (whole.average, benefit, good_chance(trial, control)), strict=True))
    series |= {"Spread of effects": whole.spread} | fit.posterior.traces()
    traces = {name: fit.by_chain(values) for name, values in series.items()}
    overall = np.transpose(mixing(np.stack(list(traces.values()), axis=-1)))
    patients = np.argsort(effect.mean(axis=0))[evenly_spaced(effect.shape[1], PATIENTS_CHECKED)]
    parts = (patients[some] for some in blocks(len(patients), 8 * len(effect)))
    r_hat, bulk, tail = np.hstack(for_each(parts, lambda own: mixing(fit.by_chain(effect[:, own]))))
    individual = Diagnostic(
        "Individual effects",
        float(np.quantile(r_hat, PATIENTS_PASSING, method="higher")),
        *np.quantile([bulk, tail], 1 - PATIENTS_PASSING, axis=1, method="lower").tolist(),
    )
    diagnostics = (Diagnostic(name, *row.tolist()) for name, row in zip(traces, overall, strict=True))
    return Convergence((*diagnostics, individual), traces, len(patients))


def has_converged(fit: Fit) -> bool:
    """The test on which a run that goes on by itself stops."""
    return convergence(fit).converged


def longer_run(fit: Fit) -> dict[str, int | None]:
    """Settings for a run that should converge: 2 to 8 times as long, going by the worst effective size."""
    rows = convergence(fit).diagnostics
    sizes = [size / row.limits.effective_draws for row in rows for size in (row.bulk_ess, row.tail_ess)]
    factor = int(np.clip(np.ceil(2 / np.nan_to_num(sizes, nan=0.01).min()), 2, 8))
    return {
        "warmup": int(min(max(factor * fit.settings.warmup, 500), LIMITS["warmup"][1])),
        "draws": int(min(max(factor * fit.settings.draws, 1000), LIMITS["draws"][1])),
        "thin": None,
    }


class Mixing(NamedTuple):
    """Each is (quantities,), and NaN where the chains are too short to tell. A NaN draw spoils R-hat."""

    r_hat: np.ndarray
    bulk_ess: np.ndarray
    tail_ess: np.ndarray


def mixing(draws: np.ndarray) -> Mixing:
    """Diagnose (chains, draws, quantities). A single chain is judged by its two halves."""
    series = np.ascontiguousarray(np.moveaxis(draws, -1, 0), dtype=float)
    half = series.shape[2] // 2
    if series.shape[2] < FEWEST_DRAWS:
        return Mixing(*np.full((3, len(series)), np.nan))
    halves = np.concatenate([series[:, :, :half], series[:, :, -half:]], axis=1)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    tails = np.quantile(series, [0.05, 0.95], axis=(1, 2), keepdims=True)
    return Mixing(
        np.where(np.isnan(series).any(axis=(1, 2)), np.nan, np.maximum(_r_hat(scores), _r_hat(folded))),
        _effective_size(scores),
        np.minimum(*(_effective_size((halves <= tail).astype(float)) for tail in tails)),
    )


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    """Replace each quantity's draws by the normal quantiles of their ranks; ties share a mean rank."""
    from scipy.special import ndtri

    pooled = chains.reshape(len(chains), -1)
    size = pooled.shape[1]
    order = np.argsort(pooled, axis=1)
    rises = np.diff(np.take_along_axis(pooled, order, axis=1), axis=1) > 0
    edge, place = np.ones((len(pooled), 1), dtype=bool), np.arange(size)
    first = np.maximum.accumulate(np.where(np.hstack([edge, rises]), place, 0), axis=1)
    last = np.minimum.accumulate(np.where(np.hstack([rises, edge]), place, size)[:, ::-1], axis=1)[:, ::-1]
    score_of_half_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(pooled.shape)
    np.put_along_axis(scores, order, score_of_half_rank[first + last], axis=1)
    return scores.reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance within chains, and the estimate of the posterior variance that adds that between."""
    length = chains.shape[2]
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(chains: np.ndarray) -> np.ndarray:
    within, total = _variances(chains)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.ptp(chains, axis=(1, 2)) > 0, np.sqrt(total / within), 1.0)


def _effective_size(chains: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of sums of neighbouring autocorrelations."""
    count, length = chains.shape[1:]
    within, total = _variances(chains)
    spectrum = np.fft.rfft(chains - chains.mean(axis=2, keepdims=True), 2 * length)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, 2 * length)[:, : 2 * ((length - 1) // 2)] / length
    correlation = 1 - (within[:, None] - covariance) / np.where(total > 0, total, 1)[:, None]
    correlation[:, 0] = 1
    pairs = correlation[:, ::2] + correlation[:, 1::2]
    used = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    rows, stop = np.arange(len(chains)), used.sum(axis=1)
    next_even = correlation[rows, 2 * stop]
    time = 2 * (np.minimum.accumulate(pairs[:, :-1], axis=1) * used).sum(axis=1) - 1
    time += np.where((next_even > 0) | (pairs[rows, stop] >= 0), next_even, 0)
    size = count * length
    return np.where(total > 0, size / np.maximum(time, 1 / np.log10(size)), size)
