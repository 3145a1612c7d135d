"""The flexible model behind the seam: its kept draws, and the relative risks that they give patients."""

import numpy as np

from engine.arrays import blocks, total_bytes
from engine.hazard.draws import HazardDraws, split
from engine.parallel import for_each
from engine.posterior import surfaces
from engine.posterior.curves import ARMS, CONTROL, TREATED, Posterior, Selection
from engine.posterior.hazard_curves import BaselineHazards, HazardCurves, Unheld
from engine.posterior.hazard_kernels import marginalise

MOST_BYTES_HELD = 256 * 2**20  # of relative risks; a larger trial's are worked out again for each question


class HazardPosterior(Posterior[HazardCurves]):
    def __init__(self, draws: HazardDraws) -> None:
        """Of more than two arms, the first two are compared."""
        self.draws, epochs = draws, draws.periods.epochs
        self._cells = split(draws.cells, draws.hazard.shape[1] * epochs)[: 2 * epochs]
        self._baseline = BaselineHazards(draws.periods, draws.hazard[:, :2], float(draws.frailty_variance[0]))

    @property
    def kept(self) -> int:
        return len(self.draws.hazard)

    def predictions(self, x: np.ndarray) -> HazardCurves:
        draws = self.draws
        (prognosis,) = surfaces.evaluate(draws.rules, draws.linear, [draws.prognosis], x)

        def risks(patients: Selection) -> np.ndarray:
            cells = surfaces.evaluate(draws.rules, draws.linear, self._cells, x[patients])
            shared = prognosis[:, patients]

            def finish(rows: slice) -> None:
                for cell in cells[:, rows]:
                    np.exp(np.add(cell, shared[rows], out=cell), out=cell)

            for_each(blocks(self.kept, 4 * shared.shape[1]), finish)
            return cells.reshape(2, draws.periods.epochs, *shared.shape)

        def hazards(time: float) -> np.ndarray:
            weights = np.array([self._baseline.by_epoch(arm, time)[..., 0] for arm in ARMS])
            total = surfaces.sum_of_exponentials(
                draws.rules, draws.linear, draws.cells, weights, prognosis, x
            )
            for_each(total, lambda own: marginalise(own.ravel(), self._baseline.variance))
            return total

        known = risks(slice(None)) if self._holds(len(x)) else Unheld(risks, hazards)
        return HazardCurves(self._baseline, len(x), known)

    def bytes_held(self, patients: int) -> int:
        matrices = len(self._cells) if self._holds(patients) else 1  # the prognosis alone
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
