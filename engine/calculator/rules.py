"""What the calculator's trees may ask: the fit's rules, less any that single out a few patients.

Within the values that are offered every rule keeps its answer, so dropping the others changes no prediction.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from engine.data.cohort import Cohort
from engine.posterior.population import FEWEST_PATIENTS, Population, common_range
from engine.sampler.rules import MAX_CUTS, Rules
from engine.sampler.surface import CLIP, LinearTerms

ALWAYS, NEVER = -1, -2  # in place of a condition
# A patient between a cut and its rounded place gets another answer. Coarser grids break the agreement.
_STEPS_A_QUARTILE_RANGE = 50_000


class Offer(NamedTuple):
    """What can be entered for one covariate. With neither field, too few patients had any value."""

    limits: tuple[float, float] | None = None  # of a number
    levels: tuple[int, ...] = ()

    @classmethod
    def common_to(cls, offers: Sequence["Offer"]) -> "Offer":
        limits = [offer.limits for offer in offers if offer.limits]
        if len(limits) == len(offers):
            low, high = max(own[0] for own in limits), min(own[1] for own in limits)
            return cls((low, high) if low <= high else None)
        return cls(levels=tuple(at for at in offers[0].levels if all(at in own.levels for own in offers)))


def offers_of(cohort: Cohort) -> list[Offer]:
    offers = []
    for covariate, values in zip(cohort.covariates, cohort.x.T, strict=True):
        if covariate.kind == "numeric":
            offers.append(Offer(common_range(values)))
        else:
            counts = np.bincount(values[~np.isnan(values)].astype(int))
            offers.append(Offer(levels=tuple(np.flatnonzero(counts >= FEWEST_PATIENTS).tolist())))
    return offers


def cuts_list_values(values: np.ndarray) -> bool:
    """Whether a number's cuts tell which of its possible values occurred, where that could single people out.

    With few enough distinct values, the fit cuts midway between every two. Whole ages are safe, since nearly
    all occur; but a value that is absent shows that anyone who has it was not in the trial.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    limits = common_range(values)
    if limits is None or len(distinct) > MAX_CUTS + 1:
        return False
    inside = (limits[0] <= distinct) & (distinct <= limits[1])
    if np.sum(counts[inside] == 1) < FEWEST_PATIENTS:
        return False
    return bool(np.mean(np.diff(distinct[inside])) > 1.3 * np.diff(distinct).min())


class Line(NamedTuple):
    """A number's linear term. It runs from -1 at `low` to 1 at `high`, is level beyond, and 0 if missing."""

    covariate: int
    low: float
    high: float


class SafeRules:
    """A model's rules and linear terms, restated for the values that the calculator can meet.

    Attributes
    ----------
    asked : list of (covariate, low, high, if_missing)
        As `Rules`, with no two that tell the same patients apart.
    conditions : (2 × the fit's rules,) int
        Each of the fit's conditions as one on `asked`, or as ALWAYS or NEVER.
    lines : list of Line
    to_lines : (the fit's linear columns, lines)
    to_steps : (the fit's linear columns, steps)
        With `to_lines`, it restates each column: as lines, plus an amount for meeting each of
        `step_conditions`. So no mean, spread or share of a level is kept.
    """

    def __init__(self, rules: Rules, linear: LinearTerms, cohort: Cohort, population: Population) -> None:
        self.asked: list[tuple[int, float, float, bool]] = []
        self.conditions = np.zeros(2 * len(rules.covariate), np.int32)
        self._offers, self._known = offers_of(cohort), dict[tuple[int, bytes], int]()
        self._decimals = [_decimals(values) for values in cohort.x.T]
        self._probes: list[np.ndarray] = []
        for j, offer in enumerate(self._offers):
            own = np.flatnonzero(rules.covariate == j)
            highs = [self._moved(j, cut) for cut in rules.high[own]] if offer.limits else rules.high[own]
            probes = [*offer.levels, *population.marginals[j].values]
            if offer.limits:
                low, high = offer.limits
                probes += [low, high, *(cut for cut in highs if low <= cut < high)]
                # A number's values can be strata too, and each is then told from those just beside it.
                strata = linear.level[linear.covariate == j]
                beside = np.r_[strata, np.nextafter(strata, np.inf), np.nextafter(strata, -np.inf)]
                probes += [each for each in beside if low <= each <= high]
            self._probes.append(np.array(probes, float))
            self._condition(j, np.inf, -np.inf, True)  # first, so that it stands for the cuts in the tails
            for rule, cut in zip(own, highs, strict=True):
                met = self._condition(j, rules.low[rule], cut, bool(rules.if_missing[rule]))
                self.conditions[2 * rule : 2 * rule + 2] = met, _negated(met)
        self._restate(linear, cohort)

    def described(self) -> dict[str, Any]:
        """As JSON values, in which None is an open end, and a rule with neither end asks "missing?"."""
        rows = [
            [j, *(float(end) if math.isfinite(end) else None for end in (low, high)), if_missing]
            for j, low, high, if_missing in self.asked
        ]
        return {"rules": rows, "lines": [list(line) for line in self.lines]}

    def _moved(self, covariate: int, cut: float) -> float:
        """On the grid, or midway between two of its points: a value on the grid stays on its side."""
        if not math.isfinite(cut):
            return cut
        decimals = self._decimals[covariate]
        nearest = round(float(cut), decimals)
        off = (cut - nearest) * 10.0**decimals  # in steps of the grid
        if abs(off) < 1e-4:  # on it, but for a rounding error that decides the side of a value equal to it
            return nearest if off >= 0 else round(nearest - 10.0 ** (-decimals - 3), decimals + 3)
        return round(nearest + math.copysign(10.0**-decimals / 2, off), decimals + 1)

    def _condition(self, covariate: int, low: float, high: float, if_missing: bool) -> int:
        probes = self._probes[covariate]
        met = np.where(np.isnan(probes), if_missing, (low <= probes) & (probes <= high))
        if met.all() or not met.any():
            return ALWAYS if met.all() else NEVER
        if (key := (covariate, met.tobytes())) not in self._known:
            self._known[key] = 2 * len(self.asked)
            self._known[covariate, (~met).tobytes()] = 2 * len(self.asked) + 1
            self.asked.append((covariate, low, high, if_missing))
        return self._known[key]

    def _restate(self, linear: LinearTerms, cohort: Cohort) -> None:
        self.lines: list[Line] = []
        slopes, steps = [], []
        for column, (j, level, centre, scale) in enumerate(zip(*(a.tolist() for a in linear), strict=True)):
            is_known = _negated(self._condition(j, np.inf, -np.inf, True))
            if not math.isnan(level):
                is_common = np.sum(cohort.x[:, j] == level) >= FEWEST_PATIENTS
                steps.append(
                    (column, self._condition(j, level, level, False) if is_common else NEVER, 1 / scale)
                )
                steps.append((column, is_known, -centre / scale))
            elif limits := self._offers[j].limits:
                held = (round(centre + side * CLIP * scale, self._decimals[j] - 1) for side in (-1, 1))
                low, high = (min(max(end, limits[0]), limits[1]) for end in held)
                steps.append((column, is_known, ((low + high) / 2 - centre) / scale))
                if low < high:
                    slopes.append((column, (high - low) / 2 / scale))
                    self.lines.append(Line(j, low, high))
        self.step_conditions = np.array([condition for _, condition, _ in steps], np.int32)
        self.to_steps = _by_column([(column, size) for column, _, size in steps], len(linear.level))
        self.to_lines = _by_column(slopes, len(linear.level))


def _negated(condition: int) -> int:
    return condition ^ 1  # which also swaps ALWAYS and NEVER


def _decimals(values: np.ndarray) -> int:
    """Of a number's grid."""
    known = values[~np.isnan(values)]
    spread = len(known) and (np.ptp(np.quantile(known, [0.25, 0.75])) or known.std())
    return -math.floor(math.log10(spread / _STEPS_A_QUARTILE_RANGE)) if spread else 0


def _by_column(entries: list[tuple[int, float]], columns: int) -> np.ndarray:
    matrix = np.zeros((columns, len(entries)))
    for at, (column, size) in enumerate(entries):
        matrix[column, at] = size
    return matrix
