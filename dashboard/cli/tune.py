"""`benefitlens tune`: cross-validate q, k and J, on a trial's file or a saved analysis."""

import argparse
import json
from dataclasses import fields, replace

import engine
from dashboard.cli import comparison, refitting, roles
from dashboard.questions.refitting.tuning import of_tuning
from engine.data import Roles
from engine.sampler.settings import MODELS
from engine.validation import tuning
from engine.validation.records import TUNING


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "FILE may also be a saved analysis, NAME.lens. The result is then added to it."
    roles.add_arguments(parser)
    parser.add_argument("--folds", type=int, default=tuning.FOLDS, metavar="N", help="default: %(default)s")
    sizes = ", ".join(f"{name} has {len(grid)} settings" for name, grid in tuning.GRIDS.items())
    parser.add_argument("--grid", choices=tuning.GRIDS, default="paper", help=f"{sizes} (default: paper)")
    parser.add_argument("--model", choices=MODELS, help="default: paper, or that of the analysis")
    refitting.add_arguments(parser)


def _saved(args: argparse.Namespace) -> tuple[engine.Trial, engine.Settings]:
    fit = comparison.one(engine.load(args.file), args.comparison)
    given = [field.name for field in fields(Roles) if getattr(args, field.name) not in (None, False)]
    given += ["join"] * bool(args.join) + ["model"] * (
        args.model not in (None, fit.settings.model, fit.requested.model)
    )
    if given:
        raise engine.InputError(
            f"--{given[0].replace('_', '-')} cannot change a saved analysis. Leave it out, or give the "
            "trial's own file."
        )
    return fit.trial, fit.settings


def run(args: argparse.Namespace) -> None:
    is_saved = args.file.lower().endswith(".lens")
    if is_saved:
        trial, settings = _saved(args)
    else:
        trial, settings = roles.read_trial(args), engine.Settings(model=args.model or engine.Settings.model)
    if args.seed is not None:
        settings = replace(settings, seed=args.seed)
    with refitting.running("Tuning", args.scheduler) as runner:
        result = tuning.tune(trial, settings, runner, args.grid, args.folds)
    if is_saved:
        refitting.keep(args.file, TUNING, result, args.comparison)

    findings = of_tuning(result, trial.kind, rows=None)
    if args.json:
        print(json.dumps(result, indent=2))
    else:
        named = "--q {q:g} " * (result["model"] != "flexible") + "--k {k:g} --trees {trees}"
        flags = named.format_map(result["candidates"][result["recommended"]])
        print(*map(refitting.as_text, findings), f"Recommended: {flags}", sep="\n\n")
    refitting.warn(warning for finding in findings for warning in finding.warnings)
