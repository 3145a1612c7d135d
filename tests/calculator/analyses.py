"""Short fits of every kind that a calculator must carry, on trials with something to give away."""

from functools import cache

import numpy as np
import pandas as pd

import engine
from dashboard.reports.calculator import Calculator
from engine.data import Roles, Upload, read_any_trial
from tests.outcome_trials import outcome_fit
from tests.trials import fitted, recovery
from tests.whole_trials import competing_fit, whole_fit

SHORT = {"trees": 30, "warmup": 150, "draws": 300, "thin": 2, "clusters": 20, "workers": 1}
FILE, RARE_LEVEL = "ward-seven-export.csv", "Tristan da Cunha"
COVARIATES = ("age", "marker", "site", "dose")


def awkward_frame(patients=360, seed=0):
    """Unrounded values and times, a long tail, blanks, a rare level, and outcomes of all three kinds."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "id": [f"SUBJ-{number:04}" for number in range(patients)],
            "arm": rng.permutation(np.resize(["Placebo", "Drug", "Other drug"], patients)),
            "age": rng.normal(62, 11, patients),
            "marker": rng.lognormal(1, 1.2, patients),
            "site": rng.choice(["north", "south", "west"], patients).astype(object),
            "dose": rng.choice([10, 20, 40], patients),
            "study": rng.choice(["first", "second"], patients),
        }
    )
    frame.loc[:3, "site"] = RARE_LEVEL
    treated, risk = frame.arm == "Drug", (frame.age - 62) / 20 + np.log(frame.marker) / 3
    time = np.exp(6.5 - risk + 0.6 * treated + 0.3 * (frame.study == "first") + rng.normal(0, 0.8, patients))
    censoring = rng.uniform(700, 1500, patients)
    frame.loc[::12, "marker"] = np.nan
    return frame.assign(
        days=np.minimum(time, censoring),
        died=(time <= censoring).astype(int),
        bleed=rng.binomial(1, np.where(treated, 0.4, 0.2)),
        score=np.clip(rng.normal(70 - 15 * risk + 8 * treated, 15), 0, 100).round(),
    )


def awkward_trial(frame=None, **roles):
    data = (awkward_frame() if frame is None else frame).to_csv(index=False).encode()
    usual = {"arm": "arm", "control": ("Placebo",), "id": "id", "covariates": COVARIATES, "time_unit": "days"}
    if "endpoint" not in roles:
        usual |= {"time": "days", "event": "died", "event_name": "death"}
    if "compare" not in roles:
        usual |= {"treated": ("Drug", "Other drug")}
    return read_any_trial(Upload(FILE, data), Roles(event_value=("1",), **usual | roles))


def _awkward(model, frame=None, **roles):
    return engine.fit(awkward_trial(frame, **roles), model=model, **SHORT)


def _clustered():
    frame = awkward_frame().sort_values("arm", kind="stable")
    return _awkward("flexible", frame.assign(clinic=np.arange(len(frame)) // 12), cluster="clinic")


def _at_visits():
    frame = awkward_frame()
    return _awkward("flexible", frame.assign(days=91 * np.ceil(frame.days / 91)))


_MIXED = {
    "compare": ("Drug", "Other drug"),
    "endpoint": ("bleed=bleed", "death=days,died", "score=score"),
    "harm_endpoint": ("bleed",),
    "better": ("bleed=lower", "score=higher"),
}
MAKERS = {
    "flexible": lambda: _awkward("flexible"),
    "paper": lambda: _awkward("paper"),
    "focused": lambda: _awkward("focused"),
    "normal": lambda: _awkward("normal"),
    "competing, flexible": competing_fit,
    "competing, paper": lambda: competing_fit("paper"),
    "three arms, flexible": lambda: whole_fit().led_by("flexible"),
    "three arms, paper": lambda: whole_fit().led_by("paper"),
    "pooled, flexible": lambda: _awkward("flexible", study="study", strata=("dose",)),
    "pooled, paper": lambda: _awkward("paper", study="study", strata=("dose",)),
    "clustered": _clustered,
    "events at visits": _at_visits,
    "no covariates": lambda: engine.fit(awkward_trial().select([]), model="flexible", **SHORT),
    "a good event": recovery,
    "varied": lambda: fitted("varied"),
    "yes or no": lambda: outcome_fit("binary"),
    "measured": lambda: outcome_fit("measured"),
    "mixed": lambda: _awkward("auto", **_MIXED),
}


@cache
def analysis(name):
    return MAKERS[name]()


@cache
def calculator(name):
    return Calculator(analysis(name))
