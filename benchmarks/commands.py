"""`benefitlens fit` from the command to the saved file, in a new process with the kernels compiled.

Give a trial file and its role flags, or nothing for the simulated heart-failure example.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import engine
from dashboard.work.examples import EXAMPLES, asset

EXAMPLE = [
    str(asset(f"examples/{EXAMPLES[1].file}")),
    *("--time", "Days", "--event", "Status", "--event-value", "Event", "--control", "Placebo"),
]
RUNS = {
    "7,000 sweeps in all, in two chains": "--chains 2 --warmup 1000 --draws 2500",
    "the defaults": "",
    "the defaults with one chain": "--chains 1",
}
TURNS = 3


def main() -> None:
    engine.warm_up()
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "trial.lens")
        command = [sys.executable, "-m", "dashboard", "fit", *(sys.argv[1:] or EXAMPLE), "--out", saved]
        for name, flags in RUNS.items():
            seconds = []
            for _ in range(TURNS):
                began = time.perf_counter()
                subprocess.run([*command, *flags.split()], check=True, capture_output=True)
                seconds.append(time.perf_counter() - began)
            size = saved.stat().st_size / 1e6
            print(f"{name}: {min(seconds):.1f} to {max(seconds):.1f} s, {size:.1f} MB", flush=True)


if __name__ == "__main__":
    main()
