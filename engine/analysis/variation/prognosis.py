"""Which covariates predict the outcome on either arm. That is a different question from who benefits more."""

import numpy as np
from scipy import special

from engine.analysis.observed.design import sums_by
from engine.analysis.variation.shared_effect import SharedEffect, centred, main_effects
from engine.caching import memo
from engine.data.trial import Trial

STRONG = 0.01  # a p-value, after Bonferroni's correction for the number of covariates


def looked_at(trial: Trial) -> list[str]:
    """The model's covariates, then any other prespecified columns."""
    return list(dict.fromkeys([*(covariate.name for covariate in trial.covariates), *trial.prespecified]))


def prognostic(trial: Trial) -> tuple[str, ...]:
    """The names of the columns that clearly go with the outcome, each on its own, the surest first."""
    p = _p_values(trial)
    return tuple(name for name in sorted(p, key=p.__getitem__) if p[name] * len(p) < STRONG)


@memo
def _p_values(trial: Trial) -> dict[str, float]:
    """A score test for each column, within arms and studies, with a sandwich variance."""
    model = SharedEffect(trial)
    residual, information = model.residuals(np.zeros(len(trial)))[:2]
    found = {}
    for name in looked_at(trial):
        columns = centred(main_effects(*trial.column(name)), information, model.group)
        parts = residual[:, None] * columns
        if trial.clusters is not None:
            parts = sums_by(trial.clusters, parts)
        # The model's variance steadies the sandwich where a level has few events.
        noise = model.noise(residual)
        modelled = noise * (columns.T * information) @ columns
        variance = parts.T @ parts if trial.clusters is not None else (parts.T @ parts + modelled) / 2
        sizes, axes = np.linalg.eigh(variance)
        kept = sizes > max(1e-8 * sizes.max(initial=0), 1e-12 * noise)
        statistic = np.sum((parts.sum(axis=0) @ axes[:, kept]) ** 2 / sizes[kept])
        found[name] = float(special.chdtrc(kept.sum(), statistic)) if kept.any() else 1.0
    return found
