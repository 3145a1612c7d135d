"""The tabulated residual law against the mixture's own formulas."""

import numpy as np
import pytest
from scipy import special, stats

from engine.aft.draws import ResidualLaw
from engine.posterior.residuals import Residuals

DRAWS = 6


@pytest.fixture(params=[(1, 0.8), (200, 0.5), (200, 0.05), (3, 2.5)], ids=str)
def law(request):
    clusters, sigma = request.param
    rng = np.random.default_rng(0)
    weights, atoms = rng.dirichlet(np.full(clusters, 0.1), DRAWS), rng.normal(size=(DRAWS, clusters))
    atoms -= (weights * atoms).sum(axis=1, keepdims=True)
    sigmas = sigma * rng.uniform(0.8, 1.2, DRAWS)
    return Residuals(ResidualLaw(weights.astype("f4"), atoms.astype("f4"), sigmas, np.ones(DRAWS)))


def mixed(law, function, w):
    """The weighted sum over clusters of function(w - atom, σ)."""
    each = function(w[..., None] - law.atoms[:, None].astype(float), law.sigma[:, None, None])
    return (law.weights[:, None] * each).sum(axis=2)


GRID = np.tile(np.r_[-40, np.linspace(-8, 8, 801), 40], (DRAWS, 1))


def test_survival_and_its_median(law):
    def exact(w):
        return mixed(law, lambda gap, sigma: special.ndtr(-gap / sigma), w)

    assert np.abs(law.survival(0.0, -GRID) - exact(GRID)).max() < 1e-4
    assert exact(law.median[:, None]) == pytest.approx(0.5, abs=1e-4)


def test_the_restricted_mean(law):
    def share(gap, sigma):
        early = np.exp(sigma**2 / 2 - gap + special.log_ndtr(gap / sigma - sigma))
        return early + special.ndtr(-gap / sigma)

    assert np.abs(law.restricted_mean(7.0, np.log(7) - GRID) / 7 - mixed(law, share, GRID)).max() < 1e-4


def test_the_density(law):
    exact = mixed(law, lambda gap, sigma: stats.norm.pdf(gap, 0, sigma), GRID)
    assert np.abs(law.density(GRID) - exact).max() < 0.002 * exact.max()
