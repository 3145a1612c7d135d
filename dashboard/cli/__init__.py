"""The `benefitlens` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import errno
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from dashboard.cli import streams, waiting

COMMANDS = {
    "serve": "open the dashboard in the browser (the default)",
    "inspect": "show how a trial file is read; fit nothing",
    "fit": "fit a trial and save the analysis",
    "summary": "print the main results of a saved analysis",
    "predict": "predict the benefit of new patients",
    "report": "write an HTML report, slides or a workbook",
    "calculator": "write one HTML file in which any doctor can look up a patient",
    "tune": "compare settings of q, k and J by cross-validation",
    "validate": "test by refitting whether the effect really varies",
    "external": "validate a saved analysis on a second trial",
}
# For the commands that have no progress of their own to show.
DOING = {
    "inspect": "Reading the file",
    "summary": "Working out the results",
    "predict": "Predicting",
    "external": "Predicting",
    "report": "Writing the report",
    "calculator": "Writing the calculator",
}


def _parse(words: list[str]) -> argparse.Namespace:
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help")):
        words = ["serve", *words]
    parser = argparse.ArgumentParser(prog="benefitlens", description="See who benefits in a trial.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose)
        if name == words[0]:  # importing only this one keeps start-up short
            module = import_module(f"dashboard.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, doing=DOING.get(name))
    return parser.parse_args(words)


def main(argv: Sequence[str] | None = None) -> int:
    gc.set_threshold(20_000)  # at the usual 700, collecting takes a quarter of the time to start
    # The engine has threads of its own. Those of NumPy's BLAS would spin between its calls, and starve them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # macOS's Accelerate
    streams.accept_any_text()
    args = _parse(list(sys.argv[1:] if argv is None else argv))
    from engine.errors import InputError

    try:
        with waiting.compiling_announced(), waiting.saying(args.doing) if args.doing else nullcontext():
            args.run(args)
        print(end="", flush=True)  # so that a failure to write is met here
    except InputError as error:
        print(f"benefitlens: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        print("benefitlens: Out of memory. Close other programs, or keep fewer draws.", file=sys.stderr)
        return 2
    except OSError as error:
        # A reader such as `head` has seen enough. Windows calls that an invalid argument.
        reader_left = isinstance(error, BrokenPipeError) or (
            sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
        )
        if not reader_left and error.errno != errno.ENOSPC:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not reader_left:
            print("benefitlens: The disk is full, so the output is not whole.", file=sys.stderr)
            return 2
    return 0
