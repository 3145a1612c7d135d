"""What keeps unequal allocation between strata or studies from passing for an effect.

A stratum's own risk is shrunk a little, like any covariate's, and what is left over could be taken up by the
arm that the stratum favours. So each stratum's allocation is a further linear column with a wide prior. The
arms are then compared within strata, however small those are (Mundlak 1978).
"""

from typing import NamedTuple

import numpy as np

from engine.data.trial import Trial
from engine.sampler.flat_forest import Terms
from engine.sampler.rules import Rules
from engine.sampler.surface import Surface

_NEGLIGIBLE = 0.01  # a standard deviation of the share allocated to an arm


class Allocation(NamedTuple):
    """It has no columns where the strata allocate alike."""

    stratum: np.ndarray  # (patients,)
    share: np.ndarray  # (strata, columns): given each arm but the first, less the whole trial's share
    conditions: list[list[int]]  # that pick out each stratum, as in `Terms`

    def added_to(self, surface: Surface, slopes: np.ndarray) -> Surface:
        """A surface with these (draws, columns) slopes saved as one more term for each stratum."""
        if not self.share.size:
            return surface
        terms, draws, strata = surface.terms, len(slopes), len(self.share)
        depth = np.array([len(each) for each in self.conditions], np.uint8)
        conditions = np.array([condition for each in self.conditions for condition in each], np.int32)
        first_term = terms.per_draw.cumsum() - terms.per_draw
        first_condition = np.r_[0, terms.depth.cumsum(dtype=np.int64)][first_term]
        terms = Terms(
            terms.per_draw + np.int32(strata),
            np.insert(terms.amount, first_term.repeat(strata), (slopes @ self.share.T).ravel()),
            np.insert(terms.depth, first_term.repeat(strata), np.tile(depth, draws)),
            np.insert(terms.condition, first_condition.repeat(len(conditions)), np.tile(conditions, draws)),
        )
        return surface._replace(terms=terms)


def allocation_of(trial: Trial, arm: np.ndarray, rules: Rules) -> Allocation:
    columns = [at for at, covariate in enumerate(trial.covariates) if covariate.name in trial.stratified_by]
    stratum = trial.stratum if len(columns) == len(trial.stratified_by) else np.zeros(len(arm), int)
    counts = np.zeros((stratum.max() + 1, arm.max() + 1))
    np.add.at(counts, (stratum, arm), 1)
    share = (counts / counts.sum(axis=1, keepdims=True) - counts.sum(axis=0) / len(arm))[:, 1:]
    if (share[stratum].std(axis=0) < _NEGLIGIBLE).all():
        return Allocation(stratum, share[:, :0], [])
    members = trial.x[np.unique(stratum, return_index=True)[1]]
    picking = [_conditions(rules, column, members[:, column]) for column in columns]
    return Allocation(
        stratum, share, [[c for own in each for c in own] for each in zip(*picking, strict=True)]
    )


def _conditions(rules: Rules, covariate: int, values: np.ndarray) -> list[list[int]]:
    """For each of a covariate's values, a few conditions that it meets and the different values do not."""
    distinct, which = np.unique(values, return_inverse=True)
    met, numbers = rules.met_by(covariate, distinct), np.flatnonzero(rules.covariate == covariate)
    found: list[list[int]] = [[] for _ in distinct]
    for own, conditions in enumerate(found):
        differs = met != met[:, [own]]
        while differs.any():
            rule = differs.sum(axis=1).argmax()
            conditions.append(int(2 * numbers[rule] + ~met[rule, own]))
            differs = differs[:, ~differs[rule]]
    return [found[own] for own in which]
