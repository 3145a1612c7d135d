"""What the patient's answer tells those whom a treatment helps, harms or does nothing for.

    python -m benchmarks.patient_safety FOLDER    # which holds planted.py, with its real control patients

Those patients may not be redistributed, so the folder brings the script that plants an effect in them.
"""

import runpy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.replications import Row, as_trial, parser, replicate
from dashboard.questions.patient import record
from dashboard.questions.patient.answer import basis, confidence

PATIENTS, LOOKED_UP = 1400, 15  # in a trial, and of each group in it
SHORT = {"model": "flexible", "trees": 50, "warmup": 200, "draws": 600, "thin": 3, "workers": 1}


def told(fit: engine.Fit, x: np.ndarray, horizon: float) -> dict[str, float]:
    (endpoint,) = record.facts(fit)["endpoints"]
    (figures,) = record.figures(fit, x, np.zeros(len(x), bool), [horizon])["endpoints"]
    comparison = endpoint["comparisons"][0] | figures["comparisons"][0]
    favoured, sure = basis(endpoint, comparison), confidence(endpoint, comparison)
    gain = comparison["shared" if favoured == "shared" else "own"]["difference"]["mean"]
    is_claimed = sure in ("very_likely", "probably")
    return {
        "gain shown": gain,
        "it helps": is_claimed and gain > 0,
        "it harms, or may": (is_claimed and gain < 0) or sure == "in_question",
        "both estimates": bool(favoured),
    }


def one_trial(pool: Any, kind: str, seed: int) -> Row:
    frame, marked, gain = pool.draw(kind, PATIENTS, seed)
    fit, result = engine.fit(as_trial(frame), **SHORT), {}
    for group, members in (("marked", marked), ("others", ~marked)):
        rows = np.flatnonzero(members)[:LOOKED_UP]
        means = pd.DataFrame(told(fit, fit.trial.x[row], pool.horizon) for row in rows).mean()
        result |= {
            f"{group}: {name}": value
            for name, value in ({"true gain": gain[rows].mean()} | dict(means)).items()
        }
    return result


def main() -> None:
    flags = parser(__doc__, trials=30)
    flags.add_argument("folder", type=Path)
    flags.add_argument("--first-seed", type=int, default=100)
    args = flags.parse_args()
    planted = runpy.run_path(str(args.folder.resolve() / "planted.py"))
    planted["RATIOS"]["no effect"] = (1.0, 1.0)
    pool, seeds = planted["stroke_pool"](), range(args.first_seed, args.first_seed + args.trials)
    cases = ({"kind": kind, "seed": seed} for seed in seeds for kind in planted["RATIOS"])
    results = replicate(lambda kind, seed: one_trial(pool, kind, seed), cases, args.log)
    print("In 100:", (100 * results.drop(columns="seed").groupby("kind").mean().T).round(1), sep="\n")


if __name__ == "__main__":
    main()
