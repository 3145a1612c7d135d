"""Two ways to score a model on a real trial, where no patient's true effect is known.

A frame has the columns time, event and arm (0 or 1), and then covariates. A model is a function that is
fitted to a frame and returns `survival(patients, time, arm)`: the posterior mean for each row of `patients`.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

Model = Callable[[pd.DataFrame], Callable[[pd.DataFrame, float, int], np.ndarray]]


def _kaplan_meier(frame: pd.DataFrame, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    times, events = np.unique(frame.time[frame.event == 1], return_counts=True)
    at_risk = len(frame) - np.searchsorted(np.sort(frame.time), times)
    step = np.searchsorted(times, at, side="right")
    survival = np.r_[1, np.cumprod(1 - events / at_risk)][step]
    greenwood = np.r_[0, np.cumsum(events / at_risk / np.maximum(at_risk - events, 1))][step]
    return survival, survival**2 * greenwood


def gains(frame: pd.DataFrame, model: Model) -> pd.DataFrame:
    """The arms' gap at five times, by Kaplan-Meier and by the model for each arm's own patients."""
    arms = [frame[frame.arm == arm] for arm in (0, 1)]
    limit = min(rows.time.quantile(0.9) for rows in arms)
    times = np.quantile(frame.time[(frame.event == 1) & (frame.time <= limit)], [0.2, 0.4, 0.6, 0.8, 1])
    (control, control_variance), (treated, treated_variance) = (_kaplan_meier(rows, times) for rows in arms)
    survival = model(frame)
    fitted = [survival(arms[1], time, 1).mean() - survival(arms[0], time, 0).mean() for time in times]
    error = np.sqrt(control_variance + treated_variance)
    return pd.DataFrame({"time": times, "observed": treated - control, "error": error, "model": fitted})


def agreement(tables: list[pd.DataFrame]) -> dict[str, float]:
    """Over many trials' `gains`: the share of the observed gap that the model shows, and its misses.

    A model that merely copied Kaplan-Meier would be perfect here, so read this beside `held_out_score`.
    """
    rows = pd.concat(tables)
    weight = rows.observed / rows.error**2
    missed = sum(((table.observed - table.model).abs() > 2 * table.error).any() for table in tables)
    return {
        "share_shown": float((weight * rows.model).sum() / (weight * rows.observed).sum()),
        "missed": int(missed),
    }


def held_out_score(frame: pd.DataFrame, model: Model) -> float:
    """100 times the mean log probability of the period of an unseen patient's event. Higher is better."""
    time, event, row = frame.time.to_numpy(), frame.event.to_numpy() == 1, np.arange(len(frame))
    edges = np.unique(np.quantile(time[event], [0.2, 0.4, 0.6, 0.8, 0.95], method="lower"))
    curves = np.ones((len(edges) + 1, len(frame)))
    for fold in range(3):
        known, unseen = frame[row % 3 != fold].reset_index(drop=True), frame[row % 3 == fold].copy()
        for name in frame.columns[3:]:  # a level that the fit never saw becomes its commonest
            if frame[name].dtype.kind not in "if" or known[name].nunique() <= 2:
                unseen.loc[unseen[name].notna() & ~unseen[name].isin(known[name]), name] = known[name].mode()[
                    0
                ]
        survival = model(known)
        for arm, rows in unseen.groupby("arm"):
            curves[1:, rows.index] = [survival(rows, edge, arm) for edge in edges]
    passed = np.where(event, np.searchsorted(edges, time), np.searchsorted(edges, time, side="right"))
    after = np.where(event & (passed < len(edges)), curves[np.minimum(passed + 1, len(edges)), row], 0)
    return 100 * float(np.log(np.maximum(curves[passed, row] - after, 1e-4)).mean())
