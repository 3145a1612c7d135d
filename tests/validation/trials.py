import numpy as np
import pandas as pd

import engine

SHORT = {"trees": 30, "chains": 1, "warmup": 100, "draws": 100}


def crossing(n=400, slope=1.0, seed=0, **labels):
    """log T = risk + arm × (0.5 + slope × marker) + N(0, 0.5²), with the marker -1 or 1."""
    rng = np.random.default_rng(seed)
    risk, marker, arm = rng.normal(0, 0.5, n), rng.choice([-1, 1], n), np.arange(n) % 2
    time = np.exp(risk + arm * (0.5 + slope * marker) + rng.normal(0, 0.5, n))
    end = rng.uniform(0.5, 6, n)
    frame = pd.DataFrame(
        {"time": np.minimum(time, end), "event": (time <= end).astype(int), "arm": arm, "risk": risk}
    ).assign(marker=marker)
    return engine.Trial.from_frame(
        frame, time="time", event="event", arm="arm", covariates=["risk", "marker"], **labels
    )


def risk_and_marker(trial):
    return trial.x[:, 0], 2 * trial.x[:, 1] - 1  # the marker is stored as its level's index
