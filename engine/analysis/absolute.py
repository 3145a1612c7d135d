"""Outcomes at a horizon under each arm, and how the absolute gain goes with baseline risk."""

from typing import NamedTuple

import numpy as np

from engine.analysis.effects import group_draws, group_means
from engine.analysis.groups import split
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import Measure, Scale, draws_on, favourable, relative_measure
from engine.memo import memo
from engine.posterior.curves import CONTROL
from engine.posterior.fit import Fit

RISK_BANDS = 5
SMALLEST_BAND = 10


class Outcomes(NamedTuple):
    """The chance of the good outcome by the horizon, if all of a group's patients had one arm."""

    control: Interval
    treated: Interval
    gain: Interval


class RiskBands(NamedTuple):
    """Arrays over bands of patients, from the lowest estimated risk of the bad outcome under control."""

    patients: np.ndarray
    risk: Interval
    gain: Interval
    time_ratio: Interval  # on `relative_measure`
    highest_less_lowest: Interval  # of the gain


def _control_chance(fit: Fit, horizon: float, masks: list[np.ndarray]) -> np.ndarray:
    """(draws, masks): the mean chance of the good outcome under control."""
    survival = fit.curves().survival(CONTROL, horizon)
    return favourable(fit.trial, group_means(survival, masks))


@memo
def outcomes(fit: Fit, horizon: float, by: str | None = None) -> dict[str, Outcomes]:
    groups = split(fit.trial, by)
    controls = _control_chance(fit, horizon, list(groups.values())).T
    gains = [group.average for group in group_draws(fit, Measure(Scale.SURVIVAL_GAIN, horizon), by).values()]
    return {
        label: Outcomes(summarise(control), summarise(np.clip(control + gain, 0, 1)), summarise(gain))
        for label, control, gain in zip(groups, controls, gains, strict=True)
    }


@memo
def baseline_risk(fit: Fit, horizon: float) -> np.ndarray:
    """Each patient's posterior mean chance of the bad outcome by the horizon, under control."""
    return 1 - favourable(fit.trial, fit.curves().survival(CONTROL, horizon).mean(axis=0, dtype=float))


def _bands(risk: np.ndarray, group: np.ndarray) -> list[np.ndarray]:
    """Fifths of a group, or fewer if it is small. Patients with the same risk stay together."""
    count = int(np.clip(group.sum() // SMALLEST_BAND, 1, RISK_BANDS))
    band = np.searchsorted(np.quantile(risk[group], np.arange(1, count) / count), risk)
    return [group & (band == index) for index in np.unique(band[group])]


@memo
def gain_by_risk(fit: Fit, horizon: float, by: str | None = None) -> dict[str, RiskBands]:
    # Rounded, so that patients who differ only by single precision count as the same.
    risk = baseline_risk(fit, horizon).round(7)
    bands = {label: _bands(risk, mask) for label, mask in split(fit.trial, by).items()}
    masks = [mask for group in bands.values() for mask in group]
    ratio = relative_measure(fit, horizon)
    risks = 1 - _control_chance(fit, horizon, masks)
    gains, effects = (group_means(draws_on(fit, on), masks) for on in (ratio.on(Scale.SURVIVAL_GAIN), ratio))
    results, start = {}, 0
    for label, group in bands.items():
        own = slice(start, start := start + len(group))
        results[label] = RiskBands(
            np.sum(group, axis=1),
            summarise(risks[:, own]),
            summarise(gains[:, own]),
            ratio.summarise(effects[:, own]),
            summarise(gains[:, own.stop - 1] - gains[:, own.start]),
        )
    return results
