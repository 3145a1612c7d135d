"""One choice of scale and horizon, for comparisons whose outcomes are of different kinds."""

from collections.abc import Sequence

from engine.analysis.measures import Measure, relative_measure, scales_of
from engine.posterior.fit import Fit


def of_leading_kind(fits: Sequence[Fit]) -> list[Fit]:
    """Those that the choice is made for: with a time if any has one, or else like the first."""
    kind = next((fit for fit in fits if fit.trial.has_time), fits[0]).trial.kind
    return [fit for fit in fits if fit.trial.kind == kind]


def own_measure(fits: Sequence[Fit], fit: Fit, chosen: Measure, horizon: float) -> Measure:
    """An outcome of another kind keeps its own scale, and a threshold is for the first that can have one."""
    if chosen.scale not in scales_of(fit):
        return relative_measure(fit, horizon)
    first = next(each for each in fits if chosen.scale in scales_of(each))
    threshold = chosen.threshold if fit.trial.endpoint == first.trial.endpoint else None
    return Measure(chosen.scale, horizon, threshold)
