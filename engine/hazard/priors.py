"""The flexible model's priors. Sizes are on the log hazard, in the pilot's unit."""

from typing import NamedTuple


class ForestPrior(NamedTuple):
    is_effect: bool  # or else shared by the arms
    trees: int
    visits: int  # how many of them are updated in a sweep
    scales: tuple[float, ...]  # the standard deviations that a tree's leaves may have, at k = 2
    scale_prior: tuple[float, ...]  # their Dirichlet weights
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


SPLIT_BASE, SPLIT_POWER = 0.95, 2.0
PROGNOSIS_SIZE, PROGNOSIS_SPARSITY = 0.2, 8.0  # the standard deviation of the J trees' sum, at k = 2
PROGNOSIS_TURNS = 4  # sweeps from one visit to a tree to the next
# Most trees of the effect are negligible or small, which keeps noise out and intervals honest. A few may be
# large enough to hold a subgroup. Their covariates' weights are nearly fixed: learned ones let many trees
# gather on one covariate, a state that the chain enters and leaves too seldom.
FORESTS = (
    ForestPrior(False, 6, 6, (0.02, 0.08, 0.25, 0.7), (2.0, 1.0, 0.5, 0.2), 4.0),
    ForestPrior(False, 4, 1, (0.02, 0.08, 0.25, 0.7), (2.0, 1.0, 0.5, 0.2), 3.0, 2.0),
    ForestPrior(True, 10, 10, (0.01, 0.08, 0.22, 0.6), (0.7, 0.7, 0.04, 0.06), 200.0),
    ForestPrior(True, 5, 2, (0.01, 0.12, 0.3, 0.6), (0.7, 0.8, 0.04, 0.04), 60.0, 40.0),
)
FOREST_LEVEL = 0.4
MOVES = 6  # at each visit

PROGNOSTIC_SCALES = (0.02, 0.1, 0.35)
MODIFIER_SIZE, DRIFT_SIZE = 0.27, 0.25
PRESPECIFIED_SIZE = 0.4  # of the interaction that a prespecified covariate always has
# What predicts the outcome is likelier to modify the effect too (Chipman 1996). It has these further odds of
# a linear modifier, and at this z in the pilot it has half of them.
PROGNOSTIC_ODDS, TELLING_Z = 0.3, 2.8
USUAL_COVARIATES = 20  # beyond so many, the others' odds are lowered in proportion
MODIFIERS = {
    "time": ModifierPrior(0.3, 0.04, 0.07, 10.0, 1.2, 1 / 3, 1 / 3),
    # Yes or no says less than a time does, so more rests on what is usual.
    "binary": ModifierPrior(0.04, 0.01, 0.12, 40.0, 4.0, 0.8, 0.05),
}
DRIFTING_SHARE = (0.4, 1.5)  # the beta prior of the share of columns with a drift
# When a modifier acts: always; as strongly as the average effect does; more and more, or less and less; or
# only before or after some epoch.
TIMING_SHARES = (0.55, 0.25, 0.1, 0.1)
ONE_ARM_SHARE = 0.2  # of drifts

# A column for one level of a category spans two units, so these are half of a log hazard ratio.
STUDY_EFFECT_SIZE, STUDY_DRIFT_SIZE = 0.08, 0.2
STRATUM_SIZE, EVENTS_A_STRATUM = 0.6, 20  # of a stratum's own risk, where they average so many events
ALLOCATION_SIZE = 8.0  # of the slope on a stratum's share in an arm
CLUSTER_SD = 0.5

BASELINE_LEVEL, EFFECT_LEVEL = 3.0, 1.0
BASELINE_DRIFT, EFFECT_DRIFT = 1.0, 0.5  # over all of follow-up
