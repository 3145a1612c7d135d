"""`benefitlens fit`: fit a trial and save the analysis."""

import argparse
import sys
import time
from dataclasses import fields, replace
from pathlib import Path

import engine
from dashboard.cli import destination, roles
from dashboard.cli.terminal import progress_line
from dashboard.questions.checks.concerns import cautions
from dashboard.questions.whole_trial import overview
from dashboard.wording.analyses import describe_settings, describe_trial, kind_of
from dashboard.wording.models import why_each_leads, why_it_leads
from engine import InputError, Settings
from engine.compiling import precompile
from engine.fitting import model_for
from engine.sampler.settings import KEPT_PER_CHAIN, MODELS

NUMERIC_SETTINGS = {
    "q": "prior probability that the residual variance is below a linear model's",
    "k": "larger values shrink the trees harder",
    "trees": "the number of trees, J",
    "chains": "independent chains",
    "warmup": "sweeps that each chain discards",
    "draws": "sweeps after warm-up, per chain",
    "thin": "keep one sweep in this many",
    "seed": "the same seed gives the same draws",
    "clusters": "the most components in the residual mixture, H",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    roles.add_arguments(parser)
    group = parser.add_argument_group("settings")
    group.add_argument(
        "--model",
        choices=MODELS,
        default=Settings.model,
        help="flexible lets the effect change over follow-up; auto fits that and paper, and "
        "leads with the one that suits the trial. An outcome with no time has its own (default: %(default)s)",
    )
    for name, meaning in NUMERIC_SETTINGS.items():
        default = getattr(Settings, name)
        shown = f"about {KEPT_PER_CHAIN} kept a chain" if default is None else default
        kind = float if isinstance(default, float) else int
        group.add_argument(f"--{name}", type=kind, default=default, help=f"{meaning} (default: {shown})")
    parser.add_argument("--out", type=Path, required=True, metavar="NAME.lens", help="holds patient data")


def run(args: argparse.Namespace) -> None:
    chosen = {setting.name: getattr(args, setting.name) for setting in fields(Settings)}
    settings = Settings(**chosen)
    if args.out.suffix.lower() != ".lens":
        raise InputError(f"--out must name a file that ends in .lens, but it is {args.out}.")
    destination.check(args.out, filter(None, [args.file, args.join]))
    if settings.model == "auto":
        precompile.start(["flexible"])  # while the paper's model compiles
    trial = roles.read_any_trial(args)
    kind = kind_of(trial)
    fitted = describe_settings(replace(settings, model=model_for(kind, settings.model)), kind)
    print(f"{describe_trial(trial)}\n{fitted}", file=sys.stderr)
    started = time.monotonic()
    with progress_line("Fitting") as progress:
        fit = engine.fit(trial, progress=progress, **chosen)
    fit.save(args.out)
    print(f"Saved {args.out} after {time.monotonic() - started:.1f} s. It holds the patients' data.")
    if isinstance(fit, engine.Fit):
        reason, warnings = why_it_leads(fit), cautions(fit)
    else:
        reason, warnings = why_each_leads(fit), overview.of_each(fit, cautions)
    if reason:
        print(reason)
    for caution in warnings:
        print(f"Warning: {caution}", file=sys.stderr)
