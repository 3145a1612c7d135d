"""Whether the sampler ran for long enough."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_draws
from engine.analysis.intervals import evenly_spaced
from engine.analysis.measures import draws_on, relative_measure
from engine.analysis.mixing import mixing
from engine.arrays import blocks
from engine.memo import memo
from engine.posterior.fit import Fit
from engine.sampler.settings import LIMITS

R_HAT_LIMIT = 1.05
ESS_LIMIT = 100
PATIENTS_CHECKED = 500
# The worst of thousands of noisy diagnostics would fail any run, so a share of patients must pass.
PATIENTS_PASSING = 0.95


class Diagnostic(NamedTuple):
    quantity: str
    r_hat: float
    bulk_ess: float
    tail_ess: float

    @property
    def passed(self) -> bool:
        return self.r_hat <= R_HAT_LIMIT and self.bulk_ess >= ESS_LIMIT and self.tail_ess >= ESS_LIMIT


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
    """Diagnose the average effect, the spread, the model's own traces and the individual effects.

    The last are the values that 95% of patients match or better, among patients evenly spaced from the
    smallest estimated effect to the largest.
    """
    measure = relative_measure(fit).canonical
    effect, (whole,) = draws_on(fit, measure), group_draws(fit, measure, None).values()
    series = {"Average effect": whole.average, "Spread of effects": whole.spread} | fit.posterior.traces()
    traces = {name: fit.by_chain(values) for name, values in series.items()}
    overall = np.transpose(mixing(np.stack(list(traces.values()), axis=-1)))
    patients = np.argsort(effect.mean(axis=0))[evenly_spaced(effect.shape[1], PATIENTS_CHECKED)]
    r_hat, bulk, tail = np.hstack(
        [mixing(fit.by_chain(effect[:, patients[some]])) for some in blocks(len(patients), 4 * len(effect))]
    )
    individual = Diagnostic(
        "Individual effects",
        float(np.quantile(r_hat, PATIENTS_PASSING, method="higher")),
        *np.quantile([bulk, tail], 1 - PATIENTS_PASSING, axis=1, method="lower").tolist(),
    )
    diagnostics = (Diagnostic(name, *row.tolist()) for name, row in zip(traces, overall, strict=True))
    return Convergence((*diagnostics, individual), traces, len(patients))


def longer_run(fit: Fit) -> dict[str, int | None]:
    """Settings for a run that should converge: 2 to 8 times as long, going by the worst effective size."""
    sizes = [size for row in convergence(fit).diagnostics for size in (row.bulk_ess, row.tail_ess)]
    factor = int(np.clip(np.ceil(2 * ESS_LIMIT / np.nan_to_num(sizes, nan=1).min()), 2, 8))
    return {
        "warmup": int(min(max(factor * fit.settings.warmup, 500), LIMITS["warmup"][1])),
        "draws": int(min(max(factor * fit.settings.draws, 1000), LIMITS["draws"][1])),
        "thin": None,
    }
