"""The paper's formulas, worked the slow way on a fit's draws."""

import numpy as np
from scipy.special import ndtr

from tests.trials import HORIZON


def _standardised(fit, time, location):
    law = fit.residuals
    centres = location[:, :, None].astype(float) + law.atoms[:, None, :]
    sigma = law.sigma[:, None, None]
    return (np.log(time) - centres) / sigma, centres, sigma, law.weights[:, None, :]


def survival(fit, time, location):
    """The paper's sum over clusters, for (draws, patients) of expected log time."""
    z, _, _, weights = _standardised(fit, time, location)
    return (weights * ndtr(-z)).sum(axis=2)


def restricted_mean(fit, time, location):
    """The closed form for a mixture of log-normals; the expected time if `time` is huge."""
    z, centres, sigma, weights = _standardised(fit, time, location)
    return (weights * (np.exp(centres + sigma**2 / 2) * ndtr(z - sigma) + time * ndtr(-z))).sum(axis=2)


def gain(fit, quantity=survival, time=HORIZON, x=None):
    control, effect = fit.predict(x)
    return quantity(fit, time, control + effect) - quantity(fit, time, control)


def interval(draws):
    draws = np.asarray(draws, float)
    return np.array([draws.mean(axis=0), *np.quantile(draws, [0.025, 0.975], axis=0)])
