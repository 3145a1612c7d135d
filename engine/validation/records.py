"""What each check returns: JSON values, kept in `fit.checks` under these names and saved with the fit.

Every interval is [estimate, low, high], at 95%.
"""

from typing import Final, NotRequired, TypedDict

NULL_CALIBRATION: Final = "null_calibration"
HELD_OUT: Final = "held_out"
TUNING: Final = "tuning"
SECOND_TRIAL: Final = "second_trial"

LEVEL = 0.05  # a p-value at or below this is evidence that the effect varies


class NullCalibration(TypedDict):
    p_value: float
    observed: float  # the evidence of heterogeneity in the trial
    null: list[float]  # the same in each trial without heterogeneity
    # What all share in those trials: on log time, or minus the log hazard or odds ratio, or on the mean.
    average_effect: float
    seed: int
    model: NotRequired[str]  # absent from version 1 files, whose models all have a time ratio


class Group(TypedDict):
    patients: int
    predicted: float
    observed: list[float] | None  # None if follow-up in the group ends before the horizon


class Targeting(TypedDict):
    shares: list[float]  # of the patients, from the highest predicted benefit down
    curve: list[list[float]]  # an interval a share: their gain over the average patient's
    area: list[float]


class TreatmentRule(TypedDict):
    """Treat those whose predicted gain exceeds the threshold. Net benefit charges that for each treated."""

    threshold: float
    share_treated: float
    against_all: list[float]  # the rule's net benefit less that of treating everyone
    against_none: list[float]


class HeldOut(TypedDict):
    """Gains are positive for a benefit. Outcomes are the chance of the good one, or a measurement's mean.

    Both are at the horizon, where there is a time.
    """

    horizon: float
    folds: int
    benefit_groups: list[Group]  # from the lowest prediction to the highest
    targeting: Targeting
    decision_curve: NotRequired[list[TreatmentRule]]  # absent from the first release's files
    outcome_groups: list[Group]
    concordance: list[float]
    bounded_weights: float  # the share of censoring weights that were held at their bound
    seed: int
    studies: NotRequired[dict[str, Group]]  # each one's gain, where whole studies were left out


class SecondTrial(HeldOut):
    """The same in another trial's patients, as one fold."""

    name: str  # of its file
    arm_labels: list[str]  # control, then treated
    events: int
    arms: list[Group]  # the chance of the good outcome
    average_gain: Group
    excluded: int  # rows of its file
    warnings: list[str]  # from reading it


class Score(TypedDict):
    value: float
    against_linear: list[float]  # this minus the linear model's
    against_current: list[float]  # this minus that of the current settings


class Candidate(TypedDict):
    q: float
    k: float
    trees: int
    # The absolute error of a measurement, or of log time with censoring weights; or the Brier score.
    error: Score  # lower is better
    log_density: Score  # the log predictive density of the same, a patient: higher is better


class Tuning(TypedDict):
    model: str
    folds: int
    candidates: list[Candidate]
    current: int  # positions in `candidates`
    lowest_error: int
    highest_density: int
    recommended: int  # the current settings, unless the highest density clearly beats them
    linear_error: float
    linear_log_density: float
    simultaneous: NotRequired[bool]  # whether the intervals allow for picking the best; not in older files
    censored: float  # the share of patients
    bounded_weights: float
    seed: int
