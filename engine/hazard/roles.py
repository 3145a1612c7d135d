"""The small forests that a trial gets, and the roles that their trees may take."""

from typing import NamedTuple

import numpy as np

from engine.hazard import priors

# Where a tree acts: in one of its forest's two groups of arms, pulling them apart, or alike in both.
OWN, OTHERS, APART, ALIKE = range(4)
GROUPS = OWN, OTHERS
SIDES, IDLE = 4, -1
SIDE_OF_ROLE = np.r_[IDLE, np.repeat([OWN, OTHERS, APART], 3), ALIKE, ALIKE]


class ForestPlan(NamedTuple):
    prior: priors.ForestPrior
    arm: int  # its own
    sides: np.ndarray  # (SIDES, arms): each side's loading in every arm
    sizes: np.ndarray  # (roles,) at k = 2
    role_prior: np.ndarray  # (roles,) Dirichlet weights

    @property
    def loading(self) -> np.ndarray:
        """(groups, roles): in its own arm and in the others, at a size of one."""
        return self.sides[SIDE_OF_ROLE].T[[self.arm, self.arm - 1]] * (SIDE_OF_ROLE != IDLE)


def plan_forests(patients: np.ndarray, epochs: int, kind: str, variation: float) -> list[ForestPlan]:
    """`patients` counts each arm's. Each arm has its own forests, but of two arms one's serve for both."""
    arms = len(patients)
    return [
        _plan(_given(variation, prior), arm, patients, priors.MODIFIERS[kind])
        for prior in priors.FORESTS[kind]
        if epochs > 1 or not prior.epoch_weight
        for arm in range(arms == 2, arms)
    ]


def _given(variation: float, prior: priors.ForestPrior) -> priors.ForestPrior:
    """Where the effect is seen to vary in one way, it is likely to vary in others too small to see."""
    small, middling, large = prior.modifying_sizes
    return prior._replace(
        idle_weight=prior.idle_weight * (1 - priors.WAKING * variation),
        modifying_sizes=(small * (1 + priors.WIDENING * variation), middling, large),
    )


def _plan(
    prior: priors.ForestPrior, arm: int, patients: np.ndarray, modifiers: priors.ModifierPrior
) -> ForestPlan:
    own = np.eye(len(patients))[arm]
    # Pulling apart averages zero over the patients, so that it takes up no prognosis.
    sides = np.array([own, 1 - own, own - patients[arm] / patients.sum(), np.ones(len(own))])
    alone = [modifiers.treated_share, modifiers.control_share][:: 1 if arm else -1]
    modifying = np.outer([*alone, 1 - sum(alone)], prior.modifying_weights).ravel()
    sizes = np.r_[0, np.tile(prior.modifying_sizes, 3), prior.prognostic_sizes]
    return ForestPlan(prior, arm, sides, sizes, np.r_[prior.idle_weight, modifying, prior.prognostic_weights])
