"""Makes docs/images: screenshots of the running dashboard, and plots of benchmarks/results."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.pictures import plots, screenshots


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("plots", "screenshots"))
    parser.add_argument("--folder", type=Path, help="keep the server's fits here, for a quicker second run")
    args = parser.parse_args()
    if args.only != "screenshots":
        plots.draw()
    if args.only != "plots":
        with tempfile.TemporaryDirectory() as scratch:
            screenshots.take(args.folder or Path(scratch))


if __name__ == "__main__":
    main()
