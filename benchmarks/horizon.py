"""How long the engine takes over what Results shows at a new horizon, on the simulated heart-failure trial.

python -m benchmarks.horizon [--fits FOLDER]

The largest trial is that trial's patients ten times over, under the same draws. Processor time is the sum
over threads, so on two idle cores the wait is a little over half of it.
"""

import argparse
import time
from pathlib import Path

import numpy as np

import engine
from benchmarks.heart_failure import simulate
from engine.analysis.absolute import outcomes, trial_causes
from engine.analysis.effects import overall_effect, patient_effects
from engine.analysis.measures import Measure, Scale

HORIZONS = (1096.0, 730.0, 365.0, 1461.0, 900.0)  # the page opens at the first


def fitted(competes: bool, folder: Path | None) -> engine.Fit:
    path = folder and folder / f"{'competing' if competes else 'one_event'}.lens"
    if path and path.exists() and isinstance(saved := engine.load(path), engine.Fit):
        return saved
    frame = simulate(seed=1)
    if competes:
        frame.loc[(frame.Status == "Event") & (frame.index % 3 == 0), "Status"] = "Other"
    trial = engine.Trial.from_frame(
        frame,
        time="Days",
        event="Status",
        event_value="Event",
        competing_values=["Other"] if competes else None,
        arm="Treatment",
        control="Placebo",
        covariates=list(frame.columns[4:]),
    )
    fit = engine.fit(trial, model="auto", warmup=300, draws=500)
    if path:
        fit.save(path)
    return fit


def report(label: str, fit: engine.Fit) -> None:
    spent = []
    for horizon in HORIZONS:
        clock, processor = time.perf_counter(), time.process_time()
        ratio = Measure(Scale.HAZARD_RATIO, horizon)
        outcomes(fit, horizon), overall_effect(fit, ratio), trial_causes(fit, horizon)
        patient_effects(fit, ratio)
        spent.append((time.perf_counter() - clock, time.process_time() - processor))
    seconds, worked = np.median(spent[1:], axis=0)
    print(f"| {label} | {len(fit.trial):,} | {fit.settings.model} | {seconds:.2f} | {worked:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=Path, help="keep the fits here, and use them next time")
    folder = parser.parse_args().fits
    print("| trial | patients | model | seconds | processor's seconds |\n|---|---|---|---|---|")
    competing, plain = fitted(True, folder), fitted(False, folder)
    for fit in (competing, *competing.alternatives.values()):
        report("competing risks", fit)
    for fit in (plain, *plain.alternatives.values()):
        tenfold = fit.trial.take(np.tile(np.arange(len(fit.trial)), 10))
        report("one event", engine.Fit(tenfold, fit.settings, fit.draws))


if __name__ == "__main__":
    main()
