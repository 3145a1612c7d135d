"""Competing risks, from a model of each cause's hazard (Prentice and others 1978).

The likelihood is a product over causes, each with the others as censoring, so the two posteriors are
independent and their draws can be paired. Only the hazards are modelled: nothing is assumed about what
would have happened had the other event not come first.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, final

import numpy as np

from engine.arrays import blocks
from engine.caching import held
from engine.data.trial import Trial
from engine.parallel import for_each
from engine.posterior.curves import ARMS, CONTROL, TREATED, Curves, Posterior, Selection
from engine.posterior.hazard_kernels import TINY, advance, minus_log
from engine.posterior.imputation import systematic_sample

STEPS_BY_EVENTS, STEPS_BY_TIME = 12, 6
PATIENTS_AVERAGED = 500  # of a larger group, an even sample by risk
_PATIENTS_AT_ONCE = 2048  # of a trial of over four times as many


class Incidence(NamedTuple):
    """Each is (draws, patients), at one time."""

    time: float | np.ndarray
    hazard: np.ndarray  # cumulative, of the event
    competing_hazard: np.ndarray
    neither: np.ndarray
    event: np.ndarray
    time_lost: np.ndarray  # the area under `event`


def causes_of(trial: Trial) -> tuple[Trial, ...]:
    """The trial of the event and, if any competing event happened, that of those. Each censors the other."""
    if trial.competing is None:
        return (trial,)
    event = replace(trial, competing=None)
    if not trial.competing.any():
        return (event,)
    name = trial.competing_name
    return event, replace(
        event, event=trial.competing, event_is_good=False, event_name=name, endpoint_name=name
    )


def knots_for(trial: Trial) -> np.ndarray:
    """Times between which few events fall, and none far apart, up to the end of follow-up."""
    ended = trial.time[trial.event if trial.competing is None else trial.event | trial.competing]
    shares = np.r_[0.1, 0.4, 1:STEPS_BY_EVENTS] / STEPS_BY_EVENTS
    evenly = np.linspace(0, trial.time.max(), STEPS_BY_TIME + 1)[1:]
    return np.union1d(np.quantile(ended, shares, method="lower"), evenly)


@final
class CompetingCurves(Curves):
    """Survival is one less the cumulative incidence of the event. Hazards and ratios are the event's own."""

    extrapolates = False

    def __init__(self, event: Curves, competing: Curves, knots: np.ndarray) -> None:
        self.event, self.competing, self._knots = event, competing, knots
        self.kept, self.patients = event.kept, event.patients

    @property
    def parameters(self) -> tuple[np.ndarray, ...]:
        return *self.event.parameters, *self.competing.parameters

    def with_parameters(self, parameters: Sequence[np.ndarray]) -> "CompetingCurves":
        own = len(self.event.parameters)
        event, competing = parameters[:own], parameters[own:]
        return CompetingCurves(
            self.event.with_parameters(event), self.competing.with_parameters(competing), self._knots
        )

    def take(self, patients: Selection) -> "CompetingCurves":
        return CompetingCurves(self.event.take(patients), self.competing.take(patients), self._knots)

    def survival(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        if np.ndim(time) == 0:
            return 1 - self._incidences(float(time))[int(arm), 0]
        reached = self._start()
        for knot in self._walk(arm, self._knots_before(np.max(time))):
            passed = knot.time < time
            reached = Incidence(*(np.where(passed, new, old) for new, old in zip(knot, reached, strict=True)))
        return 1 - self._step(arm, reached, time).event

    def competing_incidence(self, arm: int, horizon: float) -> np.ndarray:
        return self._incidences(horizon)[int(arm), 1].copy()

    def restricted_mean(self, arm: int, horizon: float) -> np.ndarray:
        """The horizon less the time lost to the event (Andersen 2013)."""
        return np.float32(horizon) - self._at(horizon, [int(arm)], lambda at: [at.time_lost])[0, 0]

    def survival_gain(self, horizon: float) -> np.ndarray:
        incidence = self._incidences(horizon)[:, 0]
        return incidence[CONTROL] - incidence[TREATED]

    def expected_by_draws(self, arm: int, horizon: float) -> Callable[[slice], np.ndarray]:
        incidence = self._incidences(horizon)[int(arm), 0]
        return lambda rows: 1 - incidence[rows]

    def log_median(self, arm: int) -> np.ndarray:
        return _log_median((at.time, at.event) for at in self._walk(arm, self._knots))

    def average_survival(self, arm: int, times: np.ndarray, patients: np.ndarray | None = None) -> np.ndarray:
        some, times = self._sample(arm, patients), np.asarray(times, float)
        visited = np.union1d(np.r_[self._knots[0], self._knots_before(times.max())], times[times > 0])
        means = [at.event.mean(axis=1) for at in some._walk(arm, visited)]
        incidence = np.transpose([0 * means[0], *means])
        return 1 - incidence[:, np.searchsorted(np.r_[0, visited], times)]

    def average_log_median(self, arm: int, patients: np.ndarray | None = None) -> np.ndarray:
        incidence = 1 - self.average_survival(arm, self._knots, patients)
        return _log_median(zip(self._knots, incidence.T, strict=True))

    def density(self, arm: int, time: np.ndarray) -> np.ndarray:
        return self.event.density(arm, time) * self.competing.survival(arm, time)

    def likelihood(self, arm: np.ndarray, time: np.ndarray, event: np.ndarray) -> np.ndarray:
        """The event's own factor, in which a competing event is censoring."""
        return self.event.likelihood(arm, time, event)

    def log_cumulative_hazard(self, arm: int, time: float) -> np.ndarray:
        return self.event.log_cumulative_hazard(arm, time)

    def log_hazard_ratio(self, horizon: float) -> np.ndarray:
        return self.event.log_hazard_ratio(horizon)

    def relative_effect(self, horizon: float = 1.0) -> np.ndarray:
        return self.event.relative_effect(horizon)

    def prognostic_index(self, arm: int) -> np.ndarray:
        return self.event.prognostic_index(arm)

    def typical_log_time(self, arm: int) -> np.ndarray:
        return self.event.typical_log_time(arm)

    def draw_beyond(
        self, draw: int, patients: np.ndarray, arm: np.ndarray, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        return self.event.draw_beyond(draw, patients, arm, time, rng)

    def _sample(self, arm: int, mask: np.ndarray | None) -> "CompetingCurves":
        index = self.prognostic_index(arm)
        patients = np.arange(len(index)) if mask is None else np.flatnonzero(mask)
        if len(patients) > PATIENTS_AVERAGED:
            by_risk = patients[np.argsort(index[patients], kind="stable")]
            patients = systematic_sample(by_risk, PATIENTS_AVERAGED)
        return self.take(patients)

    def _knots_before(self, time: float) -> np.ndarray:
        doublings = np.arange(0.5, np.log2(max(time / self._knots[-1], 1)), 0.5)
        knots = np.r_[self._knots, self._knots[-1] * 2**doublings]
        return knots[knots < time]

    def _incidences(self, horizon: float) -> np.ndarray:
        """(2 arms, 2, draws, patients): of the event, and of competing events."""

        def both(at: Incidence) -> list[np.ndarray]:
            return [at.event, np.maximum(1 - at.neither - at.event, 0)]

        compute = partial(self._at, horizon, ARMS, both, 2)
        return held(self, ("incidence", float(horizon)), compute, self.kept * self.patients, 4)

    def _at(
        self,
        horizon: float,
        arms: Sequence[int],
        read: Callable[[Incidence], list[np.ndarray]],
        parts: int = 1,
    ) -> np.ndarray:
        """(arms, parts, draws, patients). A few draws go at a time, to stay in the processor's cache."""
        result = np.empty((len(arms), parts, self.kept, self.patients), np.float32)
        times = np.append(self._knots_before(horizon), horizon)

        def fill(some: "CompetingCurves", arm: int, out: np.ndarray) -> None:
            own, other = (cause.hazards_by_draws(arm, times) for cause in (some.event, some.competing))
            lengths = np.repeat(np.diff(times, prepend=0).astype(np.float32)[:, None], some.patients, axis=1)

            def walk(rows: slice) -> None:
                state = _state(self._start(), out[0, rows].shape)
                advance(state, lengths, own(rows), other(rows), np.empty((2, some.patients), np.float32))
                out[:, rows] = read(Incidence(horizon, *state))

            for_each(blocks(self.kept, 2 * lengths.size), walk)

        step = _PATIENTS_AT_ONCE if self.patients > 4 * _PATIENTS_AT_ONCE else max(self.patients, 1)
        for run in (slice(start, start + step) for start in range(0, self.patients, step)):
            some = self.take(run)
            for arm, out in zip(arms, result, strict=True):
                fill(some, arm, out[..., run])
        return result

    def _start(self) -> Incidence:
        none, one = np.zeros((1, 1), np.float32), np.ones((1, 1), np.float32)
        return Incidence(0.0, none, none, one, none, none)

    def _walk(self, arm: int, times: np.ndarray) -> Iterator[Incidence]:
        at = self._start()
        for time in times:
            yield (at := self._step(arm, at, time))

    def _step(self, arm: int, last: Incidence, time: float | np.ndarray) -> Incidence:
        survivals = [cause.survival(arm, time)[:, None] for cause in (self.event, self.competing)]
        hazards = np.array(survivals, np.float32, order="C")
        minus_log(hazards.ravel())
        state, patients = _state(last, hazards[0, :, 0].shape), hazards.shape[-1]
        lengths = np.full((1, patients), time - last.time, np.float32)
        advance(state, lengths, *hazards, np.empty((2, patients), np.float32))
        return Incidence(time, *state)


def _state(at: Incidence, shape: tuple[int, ...]) -> np.ndarray:
    return np.stack([np.broadcast_to(part, shape) for part in at[1:]], out=np.empty((5, *shape), np.float32))


def _log_median(incidences: Iterable[tuple[float | np.ndarray, np.ndarray]]) -> np.ndarray:
    """Where an incidence, straight between the given times, passes a half."""
    median, start, before = np.array(np.inf), 0.0, np.zeros(())
    for time, now in incidences:
        within = start + (time - start) * (0.5 - before) / np.maximum(now - before, TINY)
        median = np.where((before < 0.5) & (now >= 0.5), within, median)
        start, before = float(time), now
    return np.log(median).astype(np.float32)


class CompetingPosterior(Posterior[CompetingCurves]):
    def __init__(self, event: Posterior[Curves], competing: Posterior[Curves], knots: np.ndarray) -> None:
        self.event, self.competing, self._knots = event, competing, knots

    @property
    def kept(self) -> int:
        return self.event.kept

    def predictions(self, x: np.ndarray) -> CompetingCurves:
        return CompetingCurves(self.event.predictions(x), self.competing.predictions(x), self._knots)

    def bytes_held(self, patients: int) -> int:
        return self.event.bytes_held(patients) + self.competing.bytes_held(patients)

    def traces(self) -> dict[str, np.ndarray]:
        competing = {
            f"{name} for the competing event": trace for name, trace in self.competing.traces().items()
        }
        return self.event.traces() | competing
