"""The flexible model's priors. Sizes are on the log hazard, in the pilot's unit."""

from typing import NamedTuple


class ForestPrior(NamedTuple):
    """A size is the standard deviation of a tree's leaves at k = 2. The roles' weights are Dirichlet."""

    trees: int
    visits: int  # how many of them are updated in a sweep
    idle_weight: float
    modifying_sizes: tuple[float, float, float]
    modifying_weights: tuple[float, float, float]
    prognostic_sizes: tuple[float, float]
    prognostic_weights: tuple[float, float]
    sparsity: float  # the covariates' total Dirichlet weight
    epoch_weight: float = 0.0  # and the epoch's. Without one, the forest acts alike throughout follow-up.


class ModifierPrior(NamedTuple):
    group_odds: float  # that a covariate of groups has a linear modifier
    number_odds: float
    score_odds: float  # that the risk score has
    prognostic_weight: float  # the further weight, in the small forests, of what predicts the outcome
    shape: float  # of a beta prior that lets the data raise or lower all the odds together
    # Where a modifier acts: in a treated arm alone, in the control alone, or else pulling the arms apart.
    treated_share: float
    control_share: float


SPLIT_BASE, SPLIT_POWER = 0.95, 1.4
PROGNOSIS_SIZE, PROGNOSIS_SPARSITY = 0.24, 8.0  # the standard deviation of the J trees' sum, at k = 2
PROGNOSIS_TURNS = 4  # sweeps from one visit to a tree to the next
# Most trees are idle or small, which keeps noise out and intervals honest. A few may be large enough to hold
# a subgroup. Their covariates' weights are nearly fixed: learned ones let many trees gather on one covariate,
# a state that the chain enters and leaves too seldom.
_LASTING = ForestPrior(14, 14, 4.5, (0.07, 0.25, 0.55), (1.75, 0.3, 0.18), (0.2, 0.6), (0.4, 0.1), 100.0)
_BY_EPOCH = ForestPrior(7, 3, 0.8, (0.07, 0.3, 0.6), (0.7, 0.07, 0.07), (0.2, 0.6), (0.15, 0.05), 40.0, 28.0)
FORESTS = {
    "time": (_LASTING, _BY_EPOCH),
    # Fewer large modifiers: with a time's weights, a very large trial did not converge.
    "binary": (_LASTING._replace(modifying_weights=(1.75, 0.15, 0.06), prognostic_weights=(0.6, 0.15)),),
}
FOREST_LEVEL = 0.25
MOVES = 6  # at each visit
# Where the pilot is sure that the effect varies, small trees are so much larger, and so many fewer are idle.
WIDENING, WAKING = 0.55, 0.9

PROGNOSTIC_SCALES = (0.015, 0.06, 0.3)
MODIFIER_SIZE, DRIFT_SIZE = 0.23, 0.13
GROUP_MULTIPLE = 1.4  # of a modifier's size, for a column of groups
PRESPECIFIED_SIZE = 0.4  # of the interaction that a prespecified covariate always has
# What predicts the outcome is likelier to modify the effect too (Chipman 1996). It has these further odds of
# a linear modifier, and at this z in the pilot it has half of them.
PROGNOSTIC_ODDS, TELLING_Z = 0.4, 2.8
# A column whose interaction has this z in the pilot gains these odds, and this weight in the small forests.
# Its slope and its trees then act together: as rivals, each would hold the signal for too long.
PLAIN_Z, PLAIN_ODDS, PLAIN_WEIGHT = 4.5, 30.0, 5.0
USUAL_COVARIATES = 20  # beyond so many, the others' odds are lowered in proportion
MODIFIERS = {
    "time": ModifierPrior(0.7, 0.04, 0.0, 10.0, 0.5, 0.465, 0.465),
    # Yes or no says less than a time does, so more rests on what is usual.
    "binary": ModifierPrior(0.04, 0.01, 0.12, 40.0, 4.0, 0.8, 0.05),
}
DRIFTING_SHARE = (0.8, 1.5)  # the beta prior of the share of columns with a drift
ONE_ARM_SHARE = 0.375  # of drifts

# A column for one level of a category spans two units, so these are half of a log hazard ratio.
STUDY_EFFECT_SIZE, STUDY_DRIFT_SIZE = 0.08, 0.2
STRATUM_SIZE, EVENTS_A_STRATUM = 0.6, 20  # of a stratum's own risk, where they average so many events
ALLOCATION_SIZE = 8.0  # of the slope on a stratum's share in an arm
CLUSTER_SD = 0.5

BASELINE_LEVEL, EFFECT_LEVEL = 3.0, 1.5
BASELINE_DRIFT, EFFECT_DRIFT = 0.7, 1.0  # over all of follow-up
