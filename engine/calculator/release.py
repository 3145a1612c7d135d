"""Whether an analysis may leave the team as a calculator, and how finely its draws can then be kept."""

from typing import Any

from engine.analysis.whole_trial.options import by_endpoint
from engine.caching import memo
from engine.calculator.endpoint import ExportedEndpoint
from engine.calculator.packing import pack
from engine.data.tables.text import quote
from engine.errors import InputError
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit
from engine.sampler.settings import RUN_LENGTHS

FEWEST_PATIENTS, FEWEST_EVENTS = 100, 30
PRECISIONS = (0.0005, 0.001, 0.002)  # the coarsest moves a limit by up to about half a point
_ROOM_FOR_THE_PAGE = 120_000
# Warm-up, draws and thinning: of the run length of that name, and of what is shown while a full run goes on.
_QUICK_LOOKS = ((*RUN_LENGTHS["quick"], None), (100, 200, 2))


def require_suitable(analysis: Fit | WholeFit) -> None:
    """Refuses a quick look, and a trial that is too small."""
    requested, endpoints = analysis.requested, by_endpoint(analysis)
    if (requested.warmup, requested.draws, requested.thin) in _QUICK_LOOKS:
        raise InputError(
            "This fit is only a quick look, whose ranges are too rough to hand to a patient. Make the "
            "calculator from a run of the standard length."
        )
    for fits in endpoints:
        trial = fits[0].all_arms or fits[0].trial
        events, noun = int(trial.event.sum()), "events"
        if trial.kind == "binary":
            events, noun = min(events, len(trial) - events), "patients with the rarer outcome"
        if len(trial) >= FEWEST_PATIENTS and events >= FEWEST_EVENTS:
            continue
        needs = f"{FEWEST_PATIENTS} patients" if len(trial) < FEWEST_PATIENTS else f"{FEWEST_EVENTS} {noun}"
        whose = f"the endpoint {quote(trial.endpoint)}" if len(endpoints) > 1 else "this trial"
        raise InputError(
            f"A calculator needs at least {needs}, but {whose} has "
            f"{len(trial) if len(trial) < FEWEST_PATIENTS else events}. With so few, the file would say too "
            "much about each of them, and too little about anyone else."
            + (" Fit the trial without that endpoint." if len(endpoints) > 1 else "")
        )


def size_limit(analysis: Fit | WholeFit) -> int:
    """In bytes: 3 MB for two arms and one endpoint, and 7 MB for three arms and two."""
    return 3_000_000 + (sum(map(len, by_endpoint(analysis))) - 1) * 4_000_000 // 3


@memo
def exported(analysis: Fit | WholeFit, choices: tuple[tuple[float, ...], ...]) -> list[dict[str, Any]]:
    """Each endpoint, at the finest precision that fits. `choices` are of horizons, the usual first.

    If even the coarsest does not fit, it is used all the same: a wrong answer is worse than a large file.
    """
    pairs = zip(by_endpoint(analysis), zip(*choices, strict=True), strict=True)
    endpoints = [ExportedEndpoint(fits, horizons) for fits, horizons in pairs]
    for precision in PRECISIONS:
        rounded = [endpoint.rounded(precision) for endpoint in endpoints]
        if len(pack(rounded)) <= size_limit(analysis) - _ROOM_FOR_THE_PAGE:
            break
    return rounded
