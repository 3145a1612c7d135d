"""The flexible model's priors. Sizes are on the log hazard, in the pilot's unit."""

from typing import NamedTuple


class ForestPrior(NamedTuple):
    trees: int
    size: float  # the standard deviation of the forest's sum, at k = 2; a median, where it is learned
    split_base: float
    split_power: float
    sparsity: float  # the covariates' total Dirichlet weight
    epoch_weight: float  # and the epoch's
    size_spread: float = 0.0  # the standard deviation of the logarithm of the size, where it is learned
    tree_spread: float = 0.0  # and that of each tree's round it


PROGNOSIS_FOREST = ForestPrior(200, 0.25, 0.95, 2.0, 8.0, 0.0)
SHARED_FOREST = ForestPrior(6, 0.1, 0.95, 1.0, 3.0, 1.5, 1.2, 0.8)
# Each arm has many small trees, for effects that differ a little in many ways, and two that seldom split but
# may then make a large difference.
DIFFUSE_FOREST = ForestPrior(14, 0.06, 0.95, 1.5, 10.0, 2.5, 1.5, 0.3)
SUBGROUP_FOREST = ForestPrior(2, 0.4, 0.25, 0.0, 8.0, 1.5, 0.3, 0.4)
MOVES = 2

PROGNOSTIC_SCALES = (0.025, 0.1, 0.3)
MODIFIER_SIZE, DRIFT_SIZE = 0.2, 0.25
# Beta priors on the share of columns with the term. The first leaves about even odds of no modifier.
MODIFYING_SHARE, DRIFTING_SHARE = (0.4, 1.5), (0.4, 1.5)
# When a modifier acts: always; as strongly as the average effect does; more and more, or less and less; or
# only before or after some epoch.
TIMING_SHARES = (0.3, 0.3, 0.2, 0.2)
# Where it acts: in a treated arm alone, in the control alone, or pulling the arms apart evenly.
TREATED_SHARE, CONTROL_SHARE, CONTRAST_SHARE = 1 / 3, 1 / 3, 1 / 3
ONE_ARM_SHARE = 0.2  # of drifts
PRESPECIFIED_SIZE = 0.4  # of the interaction that a prespecified covariate always has

# A column for one level of a category spans two units, so these are half of a log hazard ratio.
STUDY_EFFECT_SIZE, STUDY_DRIFT_SIZE = 0.08, 0.2
STRATUM_SIZE = 0.6  # of a stratum's or study's own risk, where they have on average this many events:
EVENTS_A_STRATUM = 20
ALLOCATION_SIZE = 8.0  # of the slope on a stratum's share in an arm
CLUSTER_SD = 0.5

BASELINE_LEVEL, EFFECT_LEVEL = 3.0, 1.5
BASELINE_DRIFT, EFFECT_DRIFT = 1.0, 0.8  # over all of follow-up
