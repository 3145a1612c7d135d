"""Whether the sampler ran for long enough."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_draws
from engine.analysis.intervals import evenly_spaced
from engine.analysis.measures import absolute_measure, benefit_sign, draws_on, good_chance, relative_measure
from engine.analysis.mixing import mixing
from engine.arrays import blocks
from engine.caching import memo
from engine.parallel import for_each
from engine.posterior.curves import ARMS
from engine.posterior.fit import Fit
from engine.sampler.settings import LIMITS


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
