"""The simulated heart-failure example. `python -m benchmarks.heart_failure` writes it again."""

import numpy as np
import pandas as pd

from dashboard.work.examples import asset

PATIENTS = 6_249
SEED = 1991
MODIFIERS = ("Ejection fraction", "Diabetes")


def true_effect(frame: pd.DataFrame) -> np.ndarray:
    """The log time ratio: it rises as the ejection fraction falls, and is higher with diabetes."""
    weak_heart = 1 / (1 + np.exp((frame["Ejection fraction"] - 25) / 2.5))
    return np.asarray(-0.05 + 0.7 * weak_heart + 0.4 * (frame["Diabetes"] == "Yes"))


def _baseline(size: int, rng: np.random.Generator) -> pd.DataFrame:
    symptomatic = rng.random(size) < 0.38
    severity = 0.9 * symptomatic + rng.normal(0, 0.8, size)  # unrecorded; it correlates the covariates
    age = np.clip(rng.normal(59 + 2 * severity, 10), 25, 80)
    female = rng.random(size) < 0.14 + 0.06 * symptomatic
    pressure = rng.normal(125 + 0.3 * (age - 60) - 2 * severity, 16)

    def yes(log_odds: np.ndarray | float) -> np.ndarray:
        return np.where(rng.logistic(size=size) < log_odds, "Yes", "No")

    def whole(values: np.ndarray) -> np.ndarray:
        return values.round().astype(int)

    symptoms = np.digitize(severity + 0.8 * symptomatic + rng.normal(0, 0.5, size), [0.5, 2.2, 3.6])
    return pd.DataFrame(
        {
            "Study": np.where(symptomatic, "Symptomatic", "Asymptomatic"),
            "Age": whole(age),
            "Sex": np.where(female, "Female", "Male"),
            "Ejection fraction": whole(np.clip(rng.normal(28 - 2.5 * severity, 6), 8, 40)),
            "NYHA class": np.array(["I", "II", "III", "IV"])[symptoms],
            "Diabetes": yes(-1.4 + 0.3 * severity),
            "Previous infarction": yes(1.0),
            "Previous stroke": yes(-2.7 + 0.03 * (age - 60)),
            "Lung disease": yes(-2.5 + 0.3 * severity),
            "Smoking": rng.choice(["Never", "Former", "Current"], size, p=[0.23, 0.54, 0.23]),
            "Oedema": yes(-2.8 + severity),
            "Diuretic": yes(-1.5 + 2.5 * symptomatic + 0.5 * severity),
            "Weight (kg)": whole(np.clip(rng.normal(83 - 12 * female, 13), 40, None)),
            "Systolic BP (mmHg)": whole(pressure),
            "Diastolic BP (mmHg)": whole(rng.normal(77 + 0.35 * (pressure - 125), 8)),
            "Heart rate (bpm)": whole(rng.normal(75 + 4 * severity, 11)),
            "Creatinine (mg/dL)": rng.lognormal(0.12 + 0.004 * (age - 60) - 0.15 * female, 0.22).round(2),
            "Sodium (mmol/L)": whole(rng.normal(140 - 0.6 * severity, 2.8)),
        }
    )


def simulate(size: int = PATIENTS, seed: int = SEED) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    frame = _baseline(size, rng)
    treated = rng.random(size) < 0.5
    log_time = (
        7.75
        - 0.02 * (frame["Age"] - 60)
        + 0.05 * (frame["Ejection fraction"] - 27)
        - 0.3 * frame["NYHA class"].map({"I": 0, "II": 1, "III": 2, "IV": 3})
        - 0.3 * (frame["Study"] == "Symptomatic")
        - 0.4 * (frame["Diabetes"] == "Yes")
        - 0.7 * np.maximum(frame["Creatinine (mg/dL)"] - 1.2, 0)
        - 0.008 * (frame["Heart rate (bpm)"] - 76)
        + treated * true_effect(frame)
    )
    early = rng.random(size) < 0.2  # a skewed residual, with a mean of zero
    event_time = np.exp(log_time + np.where(early, rng.normal(-1.2, 1.1, size), rng.normal(0.3, 0.7, size)))
    follow_up = np.minimum(rng.uniform(800, 1900, size), rng.exponential(30_000, size))
    for name in ("Creatinine (mg/dL)", "Sodium (mmol/L)"):
        frame[name] = frame[name].mask(rng.random(size) < 0.02)
    outcome = {
        "Patient": np.arange(1, size + 1),
        "Treatment": np.where(treated, "Active drug", "Placebo"),
        "Days": np.ceil(np.minimum(event_time, follow_up)).astype(int),
        "Status": np.where(event_time <= follow_up, "Event", "Censored"),
    }
    return pd.DataFrame(outcome).join(frame)


if __name__ == "__main__":
    simulate().to_csv(asset("examples/simulated_heart_failure.csv"), index=False, float_format="%g")
