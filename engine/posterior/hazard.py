"""The flexible model behind the seam: its kept draws, and the relative risks that they give patients."""

import numpy as np

from engine.arrays import total_bytes
from engine.hazard.draws import HazardDraws, split
from engine.posterior import surfaces
from engine.posterior.curves import CONTROL, TREATED, Posterior
from engine.posterior.hazard_curves import BaselineHazards, HazardCurves

MOST_BYTES_HELD = 256 * 2**20  # of relative risks; a larger trial's are worked out again for each question


class HazardPosterior(Posterior):
    has_time_ratio = False

    def __init__(self, draws: HazardDraws) -> None:
        """Of more than two arms, the first two are compared."""
        self.draws, epochs = draws, draws.periods.epochs
        self._cells = split(draws.cells, draws.hazard.shape[1] * epochs)[: 2 * epochs]
        self._baseline = BaselineHazards(draws.periods, draws.hazard[:, :2], float(draws.frailty_variance[0]))

    @property
    def kept(self) -> int:
        return len(self.draws.hazard)

    def curves(self, x: np.ndarray) -> HazardCurves:
        draws = self.draws
        (prognosis,) = surfaces.evaluate(draws.rules, draws.linear, [draws.prognosis], x)

        def risks(patients: np.ndarray | slice) -> np.ndarray:
            log_risks = surfaces.evaluate(draws.rules, draws.linear, self._cells, x[patients])
            log_risks += prognosis[:, patients]
            return np.exp(log_risks, out=log_risks).reshape(2, draws.periods.epochs, *log_risks.shape[1:])

        curves = HazardCurves(self._baseline, len(x), risks)
        return curves.with_parameters(curves.parameters) if self._holds(len(x)) else curves

    def bytes_held(self, patients: int) -> int:
        matrices = len(self._cells) if self._holds(patients) else 1
        return total_bytes(self.draws) + 4 * matrices * self.kept * patients

    def traces(self) -> dict[str, np.ndarray]:
        """The late effect less the early one."""
        shares = self._baseline.event_shares(self.draws.periods.knots[-1])
        trend = shares * (shares.cumsum() - shares / 2 - 0.5)
        hazard = self._baseline.hazard
        return {
            "Change of the effect over time": 12 * np.log(hazard[:, TREATED] / hazard[:, CONTROL]) @ trend
        }

    def _holds(self, patients: int) -> bool:
        return 4 * len(self._cells) * self.kept * patients <= MOST_BYTES_HELD
