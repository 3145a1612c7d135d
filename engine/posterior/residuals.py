"""The law of the residual W in each kept draw, and the survival that follows from it.

Summing over clusters for every patient, draw and time would take minutes, so each draw's survival function is
tabulated once and interpolated. Errors are below 0.0001.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.aft.draws import ResidualLaw
from engine.arrays import blocks
from engine.compiling.decorators import inlined, kernel
from engine.parallel import for_each

_REACH = 5.5  # standard deviations beyond the outermost atoms
_POINTS_PER_SIGMA = 24
_FEWEST_POINTS, _MOST_POINTS = 256, 8192
_NEGLIGIBLE = 1e-8  # weight
_TAIL = 1e-4
_DRAWS_AT_A_TIME = 128
# A table's tails. One that decays is level below its grid, and falls as exp(-w) above.
_LEVEL, _DECAYING, _STRAIGHT = range(3)


class _Table(NamedTuple):
    """A function of w on an even grid of each draw's own."""

    start: np.ndarray  # (draws,)
    spacing: np.ndarray  # (draws,)
    values: np.ndarray  # (draws, points) float32
    tails: int  # how it goes on beyond the grid

    def take(self, draws: np.ndarray | slice) -> "_Table":
        return _Table(self.start[draws], self.spacing[draws], self.values[draws], self.tails)


@inlined
def _look_up(values: np.ndarray, place: float, spacing: float, tails: int) -> float:
    last = len(values) - 1
    if not 0.0 <= place < last:
        if tails == _STRAIGHT or np.isnan(place):
            end = 0 if place < 0.0 else last - 1
            return values[end] + (place - end) * (values[end + 1] - values[end])
        if place < 0.0:
            return values[0]
        return values[last] * np.exp((last - place) * spacing) if tails == _DECAYING else values[last]
    below = np.uint32(place)
    return values[below] + (place - below) * (values[below + np.uint32(1)] - values[below])


@kernel
def _interpolate(table: _Table, at: np.ndarray, m: np.ndarray, effect: np.ndarray, out: np.ndarray) -> None:
    """The table at `at - m`; or, where `effect` has columns, how much moving m by it changes that."""
    for draw in range(len(out)):
        values, start, spacing = table.values[draw], table.start[draw], table.spacing[draw]
        density = 1.0 / spacing
        for i in range(out.shape[1]):
            place = (at[i] - m[draw, i] - start) * density
            value = _look_up(values, place, spacing, table.tails)
            if effect.shape[1]:
                value = _look_up(values, place - effect[draw, i] * density, spacing, table.tails) - value
            out[draw, i] = value


@kernel
def _at_many_times(table: _Table, at: np.ndarray, m: np.ndarray, out: np.ndarray) -> None:
    """A table with level tails at each `at` less m, as (draws, times, patients). It has no branch."""
    last = np.float32(table.values.shape[1] - 1)
    for draw in range(len(out)):
        values, density, own = table.values[draw], np.float32(1.0 / table.spacing[draw]), m[draw]
        for time in range(len(at)):
            offset, row = np.float32(at[time] - table.start[draw]), out[draw, time]
            for i in range(len(row)):  # this loop takes vector instructions, and the next cannot
                row[i] = min(max(np.float32(0), (offset - own[i]) * density), last * np.float32(1 - 1e-6))
            for i in range(len(row)):
                below = np.uint32(np.int32(row[i]))
                low = values[below]
                row[i] = low + (row[i] - np.float32(below)) * (values[below + np.uint32(1)] - low)


def _frozen(array: np.ndarray) -> np.ndarray:
    """One array type for the kernel, so that it is compiled once."""
    view = np.ascontiguousarray(array, np.float32).view()
    view.flags.writeable = False
    return view


class Residuals:
    """W's mixture of normals, draw by draw. Arrays have the draws on their first axis."""

    def __init__(self, law: ResidualLaw, source: "tuple[Residuals, np.ndarray] | None" = None) -> None:
        self._law, self._source = law, source
        self.weights, self.atoms, self.sigma, self.mass = law

    def take(self, draws: Sequence[int] | np.ndarray | slice) -> "Residuals":
        """The same for some of the draws."""
        chosen = np.arange(len(self.sigma))[draws]
        return Residuals(ResidualLaw(*(array[chosen] for array in self._law)), (self, chosen))

    @cached_property
    def variance(self) -> np.ndarray:
        return self.sigma**2 + np.sum(self.weights * np.square(self.atoms, dtype=float), axis=1)

    @cached_property
    def log_mean_exp(self) -> np.ndarray:
        """log E exp(W): expected time is exp(m + this)."""
        return self.sigma**2 / 2 + special.logsumexp(self.atoms.astype(float), b=self.weights, axis=1)

    @cached_property
    def median(self) -> np.ndarray:
        start, spacing, values, _ = self._survival
        after = np.argmax(values < 0.5, axis=1)
        high, low = (values[np.arange(len(values)), after + step] for step in (-1, 0))
        return start + spacing * (after - (0.5 - low) / (high - low))

    def survival(self, log_time: float | np.ndarray, m: np.ndarray, draws: slice = slice(None)) -> np.ndarray:
        """P(T > t) for expected log times m of shape (draws, k), at one log time or k."""
        return self._apply(self._survival.take(draws), log_time, m)

    def survival_at_each(self, log_times: np.ndarray, m: np.ndarray, draws: slice) -> np.ndarray:
        """`survival` as (draws, times, k)."""
        out = np.empty((len(m), len(log_times), m.shape[1]), np.float32)
        _at_many_times(self._survival.take(draws), log_times, _frozen(m), out)
        return out

    def log_cumulative_hazard(
        self, log_time: float, m: np.ndarray, effect: np.ndarray | None = None
    ) -> np.ndarray:
        """log(-log P(T > t)); or, given `effect`, how much adding that to m changes it."""
        return self._apply(self._log_cumulative_hazard, log_time, m, effect)

    def restricted_mean(self, horizon: float, m: np.ndarray) -> np.ndarray:
        """E min(T, horizon)."""
        share = self._apply(self._restricted_share, np.log(horizon), m)
        share *= horizon
        return share

    def gain(
        self, horizon: float, control: np.ndarray, effect: np.ndarray, restricted: bool = False
    ) -> np.ndarray:
        """Treated less control: in survival at the horizon, or in the restricted mean."""
        table = self._restricted_share if restricted else self._survival
        gain = self._apply(table, np.log(horizon), control, effect)
        gain *= horizon if restricted else 1
        return gain

    def density(self, w: np.ndarray) -> np.ndarray:
        """(draws, k), at k values or at (draws, k)."""
        table = self._survival
        slope = -np.gradient(table.values, axis=1) / table.spacing[:, None]
        minus_w = np.broadcast_to(-np.asarray(w), (len(slope), np.shape(w)[-1]))
        return self._apply(table._replace(values=np.maximum(slope, 0).astype(np.float32)), 0.0, minus_w)

    def sample(self, draw: int, size: int, rng: np.random.Generator) -> np.ndarray:
        weights = self.weights[draw].astype(float)
        return rng.normal(rng.choice(self.atoms[draw], size, p=weights / weights.sum()), self.sigma[draw])

    def _apply(
        self, table: _Table, at: float | np.ndarray, m: np.ndarray, effect: np.ndarray | None = None
    ) -> np.ndarray:
        shape = np.broadcast_shapes((len(table.start), 1), np.shape(at), m.shape)
        shifts = np.empty((0, 0)) if effect is None else np.broadcast_to(effect, shape)
        out = np.empty(shape, np.float32)
        at, m = np.full(shape[1], at, float), np.broadcast_to(m, shape)
        for_each(
            blocks(*shape),
            lambda rows: _interpolate(
                table.take(rows), at, _frozen(m[rows]), _frozen(shifts[rows]), out[rows]
            ),
        )
        return out

    def _inherited(self, table: _Table) -> _Table:
        assert self._source is not None
        return table.take(self._source[1])

    @cached_property
    def _survival(self) -> _Table:
        if self._source is not None:
            return self._inherited(self._source[0]._survival)
        atoms = np.where(self.weights > _NEGLIGIBLE, self.atoms, 0.0)
        start = atoms.min(axis=1) - _REACH * self.sigma
        width = atoms.max(axis=1) + _REACH * self.sigma - start
        wanted = np.clip(_POINTS_PER_SIGMA * np.max(width / self.sigma), _FEWEST_POINTS, _MOST_POINTS)
        points = 2 ** int(np.ceil(np.log2(wanted)))
        spacing = width / (points - 1)
        place, sigma = (atoms - start[:, None]) / spacing[:, None], self.sigma / spacing
        runs = (slice(i, i + _DRAWS_AT_A_TIME) for i in range(0, len(start), _DRAWS_AT_A_TIME))
        values = [_tabulate(place[b], self.weights[b], sigma[b], points) for b in runs]
        return _Table(start, spacing, np.concatenate(values), _LEVEL)

    @cached_property
    def _log_cumulative_hazard(self) -> _Table:
        """Beyond survival of 0.0001 and 0.9999 the table is too coarse, so each tail goes on straight."""
        start, spacing, survival, _ = self._survival
        values = np.log(-np.log(np.clip(survival, _TAIL, 1 - _TAIL, dtype=float)))
        place, draws = np.arange(survival.shape[1]), np.arange(len(survival))
        first, last = np.argmax(survival < 1 - _TAIL, axis=1), np.argmax(survival <= _TAIL, axis=1) - 1
        for end, inward, outside in ((first, 1, place < first[:, None]), (last, -1, place > last[:, None])):
            slope = (values[draws, end + inward] - values[draws, end]) * inward
            values = np.where(
                outside, values[draws, end, None] + slope[:, None] * (place - end[:, None]), values
            )
        return _Table(start, spacing, values.astype(np.float32), _STRAIGHT)

    @cached_property
    def _restricted_share(self) -> _Table:
        """E min(exp(W - w), 1), which is the integral of S(v) exp(v - w) over v below w."""
        if self._source is not None:
            return self._inherited(self._source[0]._restricted_share)
        start, spacing, survival, _ = self._survival
        fading = np.exp(-spacing)
        recent = 1 + np.expm1(-spacing) / spacing  # exact for S linear between grid points
        share = survival.T.astype(float, order="C")
        share[1:] = recent * share[1:] + (1 - fading - recent) * share[:-1]
        for point in range(1, len(share)):
            share[point] += fading * share[point - 1]
        return _Table(start, spacing, share.T.astype(np.float32, order="C"), _DECAYING)


def _tabulate(place: np.ndarray, weights: np.ndarray, sigma: np.ndarray, points: int) -> np.ndarray:
    """P(W > w) at the grid's points, with atoms and σ in units of its spacing."""
    nearest = np.rint(place)
    offset, cell = place - nearest, nearest.astype(np.intp) + points * np.arange(len(place))[:, None]
    # Three neighbours share an atom's weight so as to keep its mean and add ¼ to its variance.
    shares = ((-1, (0.5 - offset) ** 2 / 2), (0, 0.75 - offset**2), (1, (0.5 + offset) ** 2 / 2))
    size = len(place) * points
    mass = sum(np.bincount(((cell + i) % size).ravel(), (weights * s).ravel(), size) for i, s in shares)
    frequency = 2 * np.pi * np.fft.rfftfreq(points)
    blur = np.exp(-0.5 * np.maximum(sigma[:, None] ** 2 - 0.25 - 1 / 6, 0) * frequency**2)
    density = np.maximum(np.fft.irfft(np.fft.rfft(np.reshape(mass, (-1, points))) * blur), 0)
    # The trapezoid rule adds the other sixth.
    above = np.cumsum(density[:, ::-1], axis=1)[:, ::-1]
    return ((above - density / 2) / above[:, :1]).astype(np.float32)
