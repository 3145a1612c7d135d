"""The trial as rows, laid out so that every sum that the sampler needs is contiguous.

First comes a row for each patient, arm by arm and longest follow-up first. Then comes a row for each episode,
which is one patient's time in one epoch, in a cell for each arm and epoch. So a cell's episodes are those of
the first of its arm's patients: the ones who lived to enter the epoch. Padding rows expect no events.
"""

from typing import NamedTuple

import numpy as np

from engine.hazard.periods import Outcomes, Periods
from engine.sampler.masks import aligned_zeros, padded

_CELL_PADDING = 64  # so that no vector loop over a cell has a scalar tail
NOBODY = -1


class Rows(NamedTuple):
    patient: np.ndarray  # (rows,) int64: whose each row is, or NOBODY
    event: np.ndarray  # (rows,) bool: whether a patient had the event, or an episode holds it
    first_patient: np.ndarray  # (arms + 1,) int64: where each arm's patients start, and then the episodes
    first_row: np.ndarray  # (arms, epochs + 1) int64: where each cell starts
    first_period: np.ndarray  # (epochs + 1,) int64
    entered: np.ndarray  # (arms, periods + 1) int64: how many patients enter each period
    width: np.ndarray  # (periods,)
    last_exposure: np.ndarray  # (patient rows,) float32: time at risk in the patient's last period


def _rounded_up(count: np.ndarray) -> np.ndarray:
    return -(-count // _CELL_PADDING) * _CELL_PADDING


def lay_out(outcomes: Outcomes, periods: Periods) -> Rows:
    time, event, arm = outcomes.time, outcomes.event, outcomes.arm
    last, count = periods.containing(time), len(periods.epoch)
    members = [np.flatnonzero(arm == own) for own in range(arm.max() + 1)]
    members = [own[np.argsort(-time[own], kind="stable")] for own in members]
    entered = np.array([np.bincount(last[own], minlength=count + 1)[::-1].cumsum()[::-1] for own in members])
    first_period = np.searchsorted(periods.epoch, np.arange(periods.epochs + 1))
    first_patient = np.r_[0, _rounded_up(entered[:, 0]).cumsum()]
    start = first_patient[-1] = padded(first_patient[-1])
    first_row = np.empty((len(members), periods.epochs + 1), np.int64)
    for own, sizes in enumerate(_rounded_up(entered[:, first_period[:-1]])):
        first_row[own] = start + np.r_[0, sizes.cumsum()]
        start += padded(sizes.sum())

    patient, holds_event = np.full(start, NOBODY), np.zeros(start, bool)
    last_exposure = aligned_zeros((first_patient[-1],), np.float32)
    exposure = np.maximum(outcomes.at_risk - periods.knots[last], 1e-6 * np.diff(periods.knots)[last])
    for own, ordered in enumerate(members):
        at = first_patient[own] + np.arange(len(ordered))
        patient[at], holds_event[at], last_exposure[at] = (
            ordered,
            event[ordered],
            exposure[ordered],
        )
        for epoch in range(periods.epochs):
            inside = ordered[: entered[own, first_period[epoch]]]
            at = first_row[own, epoch] + np.arange(len(inside))
            patient[at], holds_event[at] = (
                inside,
                event[inside] & (periods.epoch[last[inside]] == epoch),
            )
    return Rows(
        patient,
        holds_event,
        first_patient,
        first_row,
        first_period,
        entered,
        np.diff(periods.knots),
        last_exposure,
    )


def epoch_of_rows(rows: Rows) -> np.ndarray:
    """(rows,): each episode's epoch. Patients and padding have the first."""
    epoch = np.zeros(len(rows.patient))
    for starts in rows.first_row:
        epoch[starts[0] : starts[-1]] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return epoch
