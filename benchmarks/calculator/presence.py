"""How well a person's presence in a trial can be told from its calculator, as an area under the ROC curve.

The guesser knows the person's baseline values, arm and outcome. An area of 0.5 is chance, and 1 certainty.

- likelihood: how well the calculator predicts their outcome.
- with a reference: the same, less that from a calculator of another trial in the same population.
- cuts: whether their values are among those that the trees' cuts lie midway between.
"""

import argparse

import numpy as np
import pandas as pd
from playwright.sync_api import Page
from scipy.stats import mannwhitneyu

import engine
from benchmarks import replications
from benchmarks.calculator.opening import browser_tab, show
from dashboard.reports.calculator import Calculator

# Each covariate's decimals, as a case report form might have them.
DECIMALS = {"age": 0, "weight": 1, "pressure": 0, "bilirubin": 1, "albumin": 1, "creatinine": 2}
COVARIATES = [*DECIMALS, "sex", "stage"]
PEOPLE = 1000  # who were in a trial, and as many who were not, at each size
REFLECTIONS = 10

_LIKELIHOODS = """async ([people, latest]) => {
  const found = [];
  for (const person of people) {
    const column = person.arm ? "survival_treated" : "survival_control";
    const at = async (time) => (await calculator.predict(person, Math.min(time, latest)))[0][column];
    const hadIt = person.event && person.time < latest;
    found.push(hadIt ? await at(0.95 * person.time) - await at(1.05 * person.time) : await at(person.time));
  }
  return found;
}"""


def people(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """About half have the event."""
    z = rng.normal(size=(6, count))
    values = 62 + 11 * z[0], 78 + 14 * z[1], 135 + 18 * z[2], np.exp(0.3 + 0.9 * z[3]), 3.6 + 0.4 * z[4]
    frame = pd.DataFrame(dict(zip(DECIMALS, (*values, np.exp(0.3 * z[5])), strict=True))).round(DECIMALS)
    stage, arm = rng.integers(3, size=count), rng.integers(2, size=count)
    log_hazard = 0.4 * z[0] + 0.5 * z[3] - 0.3 * z[4] + 0.4 * (stage - 1) - arm * (0.35 + 0.15 * z[1])
    time, censoring = 1500 * rng.exponential(size=count) / np.exp(log_hazard), rng.uniform(700, 2000, count)
    return frame.clip(lower=0.1).assign(
        sex=rng.choice(["female", "male"], count),
        stage=np.take(["I", "II", "III"], stage),
        arm=arm,
        time=np.ceil(np.minimum(time, censoring)),
        event=(time <= censoring).astype(int),
    )


def log_likelihoods(tab: Page, calculator: Calculator, frame: pd.DataFrame, latest: float) -> np.ndarray:
    show(tab, calculator)
    return np.log(np.maximum(tab.evaluate(_LIKELIHOODS, [frame.to_dict("records"), latest]), 1e-6))


def fit_with_cuts(calculator: Calculator, frame: pd.DataFrame) -> np.ndarray:
    """A patient's value, reflected in the next cut, is the next patient's, and so lies before the cut after.

    The score is the share of such reflections, upwards and downwards, that go right before one goes wrong.
    """
    rules, scores = calculator.contents["endpoints"][0]["causes"][0]["rules"], []
    for column, name in enumerate(DECIMALS):
        own = [high for at, _, high, _ in rules if at == column and high is not None]
        for sign in (1, -1):
            cuts, value = np.unique(sign * np.array(own)), sign * frame[name].to_numpy()
            first = np.searchsorted(cuts, value)
            cuts, holds = np.r_[cuts, np.full(REFLECTIONS + 1, np.nan)], np.ones(len(frame), bool)
            for step in range(REFLECTIONS):
                cut, after = cuts[first + step], cuts[first + step + 1]
                value = 2 * cut - value
                holds &= np.isnan(after) | ((cut + 1e-6 < value) & (value < after - 1e-6))
                scores.append(holds.copy())
    return np.mean(scores, axis=0)


def pair_of_trials(tab: Page, patients: int, seed: int, settings: dict) -> pd.DataFrame:
    """Each is the other's reference. A row for each of some members and outsiders, for each trial."""
    rng, asked = np.random.default_rng([patients, seed]), min(patients, PEOPLE // 2)
    frames, outsiders = [people(patients, rng) for _ in range(2)], people(asked, rng)
    roles = {"time": "time", "event": "event", "arm": "arm", "covariates": COVARIATES, "time_unit": "days"}
    fits = [engine.fit(engine.Trial.from_frame(frame, **roles), seed=seed, **settings) for frame in frames]
    calculators = [Calculator(fit) for fit in fits]
    print(f"{patients:,} patients: {max(len(each.page) for each in calculators) / 1e6:.2f} MB", flush=True)
    latest = min(each.contents["endpoints"][0]["latest_horizon"] for each in calculators)
    everyone = pd.concat([frames[0][:asked], frames[1][:asked], outsiders], ignore_index=True)
    group, logs = everyone.index // asked, [log_likelihoods(tab, c, everyone, latest) for c in calculators]
    return pd.concat(
        pd.DataFrame(
            {
                "is_member": group == at,
                "likelihood": logs[at],
                "with a reference": logs[at] - logs[1 - at],
                "cuts": fit_with_cuts(calculators[at], everyone),
            }
        )[group != 1 - at]
        for at in range(2)
    )


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    flags.add_argument("--patients", type=int, nargs="+", default=[200, 1000, 5000])
    flags.add_argument("--model", default="auto")
    replications.add_run_length(flags)
    args, areas = flags.parse_args(), {}
    settings = {"model": args.model} | replications.run_length(args)
    with browser_tab() as tab:
        for patients in args.patients:
            seeds = range(-(-PEOPLE // (2 * patients)))
            scores = pd.concat([pair_of_trials(tab, patients, seed, settings) for seed in seeds])
            members, others = (scores[scores.is_member == side].iloc[:, 1:] for side in (True, False))
            area = mannwhitneyu(members, others).statistic / (len(members) * len(others))
            areas[patients] = pd.Series(area, members.columns)
    print(pd.DataFrame(areas).T.round(2).to_string(), "\nEach has a standard error of about 0.013.")


if __name__ == "__main__":
    main()
