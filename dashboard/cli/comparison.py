"""`--comparison`: one pair of arms on one endpoint, out of a saved analysis that has several."""

import argparse

import engine
from dashboard.wording.analyses import describe_comparison


def add_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--comparison",
        type=int,
        metavar="N",
        help="of several arms or endpoints, only the comparison that `summary` gives this number",
    )


def numbered(whole: engine.WholeFit) -> list[str]:
    names = (describe_comparison(whole.trial.comparison(*each)) for each in whole.every_comparison)
    return [f"{number}. {name}" for number, name in enumerate(names, start=1)]


def narrowed(analysis: engine.Fit | engine.WholeFit, number: int | None) -> engine.Fit | engine.WholeFit:
    return analysis if number is None else one(analysis, number)


def one(analysis: engine.Fit | engine.WholeFit, number: int | None) -> engine.Fit:
    if isinstance(analysis, engine.Fit):
        if number not in (None, 1):
            raise engine.InputError("This analysis has only one comparison. Leave out --comparison.")
        return analysis
    if number is None or not 1 <= number <= len(analysis.every_comparison):
        raise engine.InputError(f"Give --comparison one of these numbers: {'; '.join(numbered(analysis))}.")
    return analysis.comparison(*analysis.every_comparison[number - 1])
