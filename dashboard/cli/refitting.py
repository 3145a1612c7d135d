"""What the `tune` and `validate` commands share."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import engine
from dashboard.cli import comparison
from dashboard.cli.terminal import progress_line
from dashboard.questions.finding import Finding
from engine.validation.refits import Runner


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, help="default: that of the analysis")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="refit on this Dask cluster; its workers get patient data"
    )
    parser.add_argument("--json", action="store_true", help="print the numbers as JSON")
    comparison.add_argument(parser)


@contextmanager
def running(title: str, scheduler: str | None) -> Iterator[Runner]:
    if scheduler:
        print(f"{title} sends patient data to the workers of {scheduler}.", file=sys.stderr)
    with progress_line(title) as progress:
        yield Runner(scheduler, progress)


def keep(path: str, name: str, result: object, number: int | None = None) -> None:
    """Add a result to a saved analysis. A read-only file must not cost the user the run's output."""
    try:
        analysis = engine.load(path)  # afresh: another command may have added its own result meanwhile
        comparison.one(analysis, number).checks[name] = result
        analysis.save(path)
    except engine.InputError as error:
        warn([f"The result could not be kept with the analysis. {error}"])


def warn(warnings: Iterable[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"Warning: {warning}", file=sys.stderr)


def as_text(finding: Finding) -> str:
    table = [] if finding.table is None else [finding.table.to_string(index=False)]
    return "\n".join([f"{finding.topic}. {finding.headline}", *table, *finding.detail])
