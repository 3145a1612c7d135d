"""The rule by which "auto" picks the model that leads."""

import numpy as np

from engine.analysis.measures import follow_up_limit
from engine.posterior.choice import Choice
from engine.posterior.fit import Fit


def choose(paper: Fit, flexible: Fit) -> Choice:
    trial = paper.trial
    times = np.quantile(trial.time[trial.event], [0.2, 0.4, 0.6, 0.8, 1]).clip(max=follow_up_limit(trial))
    first, second = (
        fit.curves().average_survival(1, times) - fit.curves().average_survival(0, times)
        for fit in (paper, flexible)
    )
    gap = float(
        np.max(np.abs(first.mean(axis=0) - second.mean(axis=0)) / np.maximum(second.std(axis=0), 1e-9))
    )
    return (
        Choice("flexible", "changes_over_time", {"gap": gap})
        if gap > 1
        else Choice("paper", "trusted", {"gap": gap})
    )
