"""What a trial's design asks of an estimate: weights where allocation differs, and variances for clusters."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from engine.caching import memo
from engine.data.ordering import crossed
from engine.data.trial import Trial

ALLOCATION_DIFFERS = 0.05  # a p-value. To standardise without need costs little.


def sums_by(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(patients, ...) -> (groups, ...), for groups that are numbered from 0."""
    patients = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(groups), values.dtype), (groups, patients))) @ values


def studies_of(trial: Trial) -> np.ndarray:
    """(patients,) codes from 0, all 0 for a single trial."""
    return crossed([trial.column(trial.study)[1]] if trial.study else [], len(trial))


def allocation_of(trial: Trial) -> np.ndarray:
    """(patients,) the treated arm's share of each patient's stratum."""
    return (np.bincount(trial.stratum, trial.arm) / np.bincount(trial.stratum))[trial.stratum]


@memo
def is_standardised(trial: Trial) -> bool:
    """Whether the allocation differs between strata, so that the arms' plain figures cannot be compared."""
    columns = [crossed([trial.column(name)[1]], len(trial)) for name in trial.stratified_by]
    return any(_allocation_p(trial.arm, own) < ALLOCATION_DIFFERS for own in (*columns, trial.stratum)) and (
        bool(np.any(allocation_of(trial) % 1))  # some stratum has both arms
    )


def _allocation_p(arm: np.ndarray, groups: np.ndarray) -> float:
    """Pearson's test that all groups have one allocation."""
    sizes, share = np.bincount(groups), arm.mean()
    if len(sizes) < 2 or share in (0, 1):
        return 1.0
    statistic = np.sum((np.bincount(groups, arm) - share * sizes) ** 2 / sizes) / (share * (1 - share))
    return float(special.chdtrc(len(sizes) - 1, statistic))


@memo
def standardising_weights(trial: Trial) -> np.ndarray:
    """(patients,) which give each arm the whole trial's mix of strata; all 1 unless `is_standardised`.

    A stratum with only one arm compares nothing, and has no weight.
    """
    if not is_standardised(trial):
        return np.ones(len(trial))
    allocation = allocation_of(trial)
    own = np.where(trial.arm, allocation, 1 - allocation)
    return np.where(trial.arm, trial.arm.mean(), 1 - trial.arm.mean()) / own * (own < 1)


def population_of(trial: Trial, treated: bool) -> np.ndarray:
    """The patients for whom an arm's observed figures stand: its own or, once standardised, both arms'."""
    return standardising_weights(trial) > 0 if is_standardised(trial) else trial.arm == treated


def parts_of(trial: Trial) -> np.ndarray:
    """(patients,) codes from 0 of the few parts that have their own follow-up or allocation."""
    allocation = [allocation_of(trial).round(1)] if is_standardised(trial) else []
    return crossed([studies_of(trial), *allocation], len(trial))


def rerandomised(trial: Trial, rng: np.random.Generator) -> np.ndarray:
    """(patients,) other arms by the same design: within strata, and with clusters whole.

    Where clusters have patients in both arms, as with two eyes, arms are exchanged within each.
    """
    unit, arm, stratum = randomised_units(trial)
    if np.any(arm % 1):
        unit, arm, stratum = np.arange(len(trial)), trial.arm * 1.0, unit
    order = rng.permutation(len(arm))
    drawn = np.empty(len(arm), bool)
    drawn[np.argsort(stratum, kind="stable")] = arm[order[np.argsort(stratum[order], kind="stable")]]
    return drawn[unit]


def randomised_units(trial: Trial) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each patient's unit; and each unit's share of treated patients, and its stratum."""
    unit = units_of(trial)
    stratum = np.zeros(unit.max() + 1, int)
    for codes in (trial.stratum, studies_of(trial), 0 * unit):  # clusters may span strata
        stratum[unit] = codes
        if (stratum[unit] == codes).all():
            break
    return unit, np.bincount(unit, trial.arm) / np.bincount(unit), stratum


def is_plain(trial: Trial) -> bool:
    """Whether the textbook's estimates for two independent samples will do."""
    return trial.clusters is None and not is_standardised(trial)


def units_of(trial: Trial) -> np.ndarray:
    """(patients,) codes from 0 of the independent units: clusters, or else patients."""
    return np.arange(len(trial)) if trial.clusters is None else trial.clusters


class Sandwich(NamedTuple):
    covariance: np.ndarray  # (estimates, estimates)
    shares: np.ndarray  # (units, estimates): what each unit is expected to add to each variance
    leverage: np.ndarray  # (units,)

    def freedom(self, estimates: slice) -> float:
        """Satterthwaite's degrees of freedom for the sum of these estimates' variances."""
        shares = self.shares[:, estimates].sum(axis=1)
        spread = np.sum(shares**2 / np.maximum(1 - self.leverage, 1e-12))
        return float(shares.sum() ** 2 / spread) if spread > 0 else 0.0


def sandwich(units: np.ndarray, influence: np.ndarray, shares: np.ndarray, leverage: np.ndarray) -> Sandwich:
    """A cluster-robust covariance, with Bell and McCaffrey's (2002) correction for few clusters.

    A unit's residuals are too small by about the root of 1 - h, where h is its patients' total leverage. For
    clusters of one size, a difference in means then gets exactly Welch's interval on the clusters' means.

    Parameters
    ----------
    units, leverage : (patients,)
    influence, shares : (patients, estimates)
        What each patient adds to each estimate, and would be expected to add to its variance.
    """
    own = np.minimum(np.bincount(units, leverage), 1)
    totals = sums_by(units, influence) / np.sqrt(np.maximum(1 - own, 1e-12))[:, None]
    return Sandwich(totals.T @ totals, sums_by(units, shares), own)


def critical_value(freedom: float) -> float:
    """Of a 95% interval."""
    return float(special.stdtrit(freedom, 0.975))
