"""All that a calculator holds of an analysis, as JSON values and arrays of whole numbers."""

import datetime
import math
from collections.abc import Sequence

import numpy as np

from dashboard.questions.patient import record
from dashboard.questions.patient.answer import Json, say
from dashboard.reports.calculator import about
from dashboard.wording import covariates, numbers
from engine.analysis.measures import ROUND_TIMES, default_horizon, follow_up_limit
from engine.analysis.whole_trial.comparisons import horizons as horizons_of_endpoints
from engine.analysis.whole_trial.options import by_endpoint
from engine.calculator import release
from engine.calculator.rules import Offer, offers_of
from engine.data.cohort import Cohort
from engine.data.quantities import unusual_limits, usual_range
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.posterior.population import FEWEST_PATIENTS
from engine.posterior.whole_fit import WholeFit

_MOST_YEARS = 15  # that are offered one by one


def gather(analysis: Fit | WholeFit, title: str, own_words: str) -> Json:
    endpoints = by_endpoint(analysis)
    release.require_suitable(analysis)
    facts = record.facts(analysis)
    offers = [offers_of(fits[0].all_arms or fits[0].trial) for fits in endpoints]
    inputs = [
        _input(analysis.trial, j, Offer.common_to(own)) for j, own in enumerate(zip(*offers, strict=True))
    ]
    usual, choices = _times(analysis, None), _choices(analysis)
    rounded = release.exported(analysis, (usual, *choices))
    *others, last = (arm["name"] for arm in facts["arms"])
    return {
        "title": title.strip() or say("title", arms=say("or", first=", ".join(others), last=last)),
        "date": datetime.date.today().isoformat(),
        "about": about.parts(analysis, usual, own_words),
        "facts": facts,
        "inputs": inputs,
        "horizons": [_horizon(endpoints, times) for times in choices],
        "usual_horizon": choices.index(usual),
        "endpoints": [
            {"name": fits[0].trial.endpoint, "follows_up_to": _follows_up_to(analysis, at, own)} | own
            for at, (fits, own) in enumerate(zip(endpoints, rounded, strict=True))
        ],
    }


def _input(trial: Cohort, column: int, offer: Offer) -> Json:
    covariate, values = trial.covariates[column], trial.x[:, column]
    stored = covariate.codes or [""] * len(covariate.levels)
    described: Json = {
        "name": covariate.name,
        "label": covariates.name(trial, covariate),
        "title": covariates.title(trial, covariate),
        "unit": covariate.unit,
        "missing_codes": list(covariate.missing_codes),
        "blank": "All, on average" if covariate.name == trial.study else "Not known",
        "levels": [{"code": at, "label": covariate.levels[at], "stored": stored[at]} for at in offer.levels],
        "limits": offer.limits,
    }
    if offer.limits is None:
        has_others = not np.isin(values[~np.isnan(values)], offer.levels).all()
        return described | {"hint": "Any other was too rare: leave it blank" if has_others else ""}
    low, high = (numbers.number(end, 6).replace(",", "") for end in offer.limits)  # as they are typed
    return described | {
        "hint": covariates.with_unit(covariate, f"{low} to {high}"),
        "possible": [end if math.isfinite(end) else None for end in covariate.possible_range(values)],
        # In a small trial fewer than ten patients lie beyond these, so they are drawn in.
        "usual": np.clip(usual_range(values), *offer.limits).tolist(),
        "unusual_beyond": np.clip(
            [float(f"{end:.6g}") for end in unusual_limits(values)], *offer.limits
        ).tolist(),
    }


def _times(analysis: Fit | WholeFit, wanted: float | None) -> tuple[float, ...]:
    """Each endpoint's horizon."""
    if isinstance(analysis, Fit):
        return (wanted or default_horizon(analysis.trial),)
    return horizons_of_endpoints(analysis, wanted)


def _first_timed(endpoints: Sequence[Sequence[Fit]]) -> int:
    return next((at for at, fits in enumerate(endpoints) if fits[0].trial.has_time), 0)


def _choices(analysis: Fit | WholeFit) -> list[tuple[float, ...]]:
    """The horizons on offer: round times within follow-up, by which ten patients had had the event."""
    endpoints, usual = by_endpoint(analysis), _times(analysis, None)
    first = _first_timed(endpoints)
    trial = endpoints[first][0].all_arms or endpoints[first][0].trial
    if not trial.has_time:
        return [usual]
    earliest = max(np.sort(trial.time[trial.event])[FEWEST_PATIENTS - 1], usual[first] / 15)
    limits = [
        min(follow_up_limit(fit.trial) for fit in fits) if fits[0].trial.has_time else 1 for fits in endpoints
    ]
    choices = (_times(analysis, time) for time in _round_times(trial, usual[first]) if time >= earliest)
    return sorted(
        {usual, *(times for times in choices if np.all(np.less_equal(times, limits)))}, key=lambda t: t[first]
    )


def _round_times(trial: Trial, usual: float) -> list[float]:
    if year := numbers.UNITS_A_YEAR.get(trial.time_unit):
        years = numbers.from_unit(trial, np.arange(1.0, _MOST_YEARS + 1), year)
        return [*map(float, ROUND_TIMES[trial.time_unit]), *years.tolist()]
    power = math.floor(math.log10(usual))
    steps = (f"{digit}e{power + more}" for digit in (1, 2, 3, 4, 5, 7) for more in (-1, 0, 1))
    return [float(step) for step in steps]


def _follows_up_to(analysis: Fit | WholeFit, at: int, exported: Json) -> float | None:
    """The latest horizon that an endpoint shares with the first. Beyond that it keeps its usual one."""
    latest = exported["latest_horizon"]
    if _times(analysis, 2 * latest)[at] == 2 * latest:
        return None
    return latest if _times(analysis, latest / 7)[at] == latest / 7 else 0


def _horizon(endpoints: Sequence[Sequence[Fit]], times: Sequence[float]) -> Json:
    described = []
    for fits, time in zip(endpoints, times, strict=True):
        trial, seen = fits[0].trial, [record.observed(fit.trial, time) for fit in fits]
        unit, size = numbers.horizon_unit(trial, time)
        described.append(
            {
                "time": time,
                "when": numbers.horizon(trial, time) if trial.has_time else "",
                "unit": unit.capitalize(),
                "size": size,
                "observed": [arms and [_as_shown(trial, each) for each in arms] for arms in seen],
            }
        )
    return {"label": described[_first_timed(endpoints)]["when"], "endpoints": described}


def _as_shown(trial: Trial, value: float) -> float:
    """With more digits, an observed share would count the events between two horizons."""
    return float(f"{value:.6g}") if trial.kind == "measured" else math.floor(100 * value + 0.5) / 100
