"""The paper's data-dependent priors (its section 2.4)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.aft.lognormal import fit_lognormal
from engine.data.trial import Trial
from engine.sampler.settings import Settings
from engine.sampler.surface import design_matrix

NU = 3.0
MASS_SHAPE, MASS_RATE = 2.0, 0.1
SPLIT_BASE, SPLIT_POWER = 0.95, 2.0


class Calibration(NamedTuple):
    centre: float  # of log time
    spread: float  # of log time, with no covariates
    residual_variance: float  # with a linear term for the arm and each covariate
    kappa: float
    leaf_variance: float
    is_normal: bool = False  # whether the residual is one normal, and no mixture


@cache
def variance_quantile(q: float) -> float:
    """The q-quantile of ν/χ²_ν + N(1, 2/(M + 1)), with M from its prior."""
    mass, mass_weight = special.roots_genlaguerre(48, MASS_SHAPE - 1)
    normal = np.linspace(-7, 7, 281)
    weight = np.outer(mass_weight, np.exp(-0.5 * normal**2))
    atoms_part = 1 + np.outer(np.sqrt(2 / (mass / MASS_RATE + 1)), normal)
    low, high = np.log(1e-3), np.log(1e4)
    for _ in range(32):
        middle = (low + high) / 2
        room = np.maximum(np.exp(middle) - atoms_part, 1e-12)
        # P(χ²₃ > s) in closed form is several times quicker than the incomplete gamma function.
        half = NU / room / 2
        below = special.erfc(np.sqrt(half)) + 2 * np.sqrt(half / np.pi) * np.exp(-half)
        low, high = (middle, high) if np.average(below, weights=weight) < q else (low, middle)
    return float(np.exp(low))


def calibrate(trial: Trial, settings: Settings) -> Calibration:
    plain = fit_lognormal(trial.time, trial.event, np.empty((len(trial), 0)))
    design = np.column_stack([trial.arm - trial.arm.mean(), design_matrix(trial)])
    # A linear model with nearly as many terms as events explains everything, by chance.
    overfits = design.shape[1] > trial.event.sum() / 2
    linear = fit_lognormal(trial.time, trial.event, design[:, :1] if overfits else design)
    variance = max(linear.scale, plain.scale / 20) ** 2
    # Under skew or a floor a mixture follows the mode, and a measured outcome's effect is on the mean.
    is_normal = settings.model == "normal" or (settings.model == "focused" and trial.kind == "measured")
    if is_normal:
        kappa = variance * special.chdtri(NU, settings.q) / NU
    else:
        kappa = variance / variance_quantile(settings.q)
    leaf_variance = (4 * plain.scale) ** 2 / (4 * settings.trees * settings.k**2)
    return Calibration(plain.intercept, plain.scale, variance, float(kappa), leaf_variance, is_normal)
