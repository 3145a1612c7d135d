"""What a program can see of Benefit Lens. The same code recorded the first release and reads this one."""

import argparse
import inspect
import io
import json
from contextlib import redirect_stdout
from importlib import import_module

import openpyxl
import pandas as pd

from dashboard.cli import COMMANDS, main
from dashboard.shell.navigation import TITLES


def parameters(function):
    """Each as [name, kind, default], with no default for one that must be given."""
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in inspect.signature(function).parameters.values()
    ]


def attributes(thing):
    """Public names, with the parameters of those that are methods."""
    found = {name: getattr(thing, name) for name in dir(thing) if not name.startswith("_")}
    return {name: parameters(value) if inspect.ismethod(value) else None for name, value in found.items()}


def flags():
    """For each command, its flags and arguments with their choices."""
    found = {}
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"dashboard.cli.{command}").add_arguments(parser)
        found[command] = {
            name: [str(choice) for choice in action.choices or ()]
            for action in parser._actions
            for name in action.option_strings or [action.metavar or action.dest]
        }
    return found


def summary(analysis):
    with redirect_stdout(io.StringIO()) as printed:
        assert main(["summary", str(analysis), "--json"]) == 0
    return json.loads(printed.getvalue())


def predictions(analysis, patients, folder):
    assert main(["predict", str(analysis), str(patients), "--out", str(folder / "out.csv")]) == 0
    return pd.read_csv(folder / "out.csv", keep_default_na=False).to_dict("list")


def workbook_columns(analysis, folder):
    """For each sheet, the numbers of each column that has any, from left to right."""
    assert main(["report", str(analysis), "--out", str(folder / "out.xlsx")]) == 0
    sheets = {}
    for sheet in openpyxl.load_workbook(folder / "out.xlsx"):
        columns = (
            [cell for cell in column if isinstance(cell, int | float)]
            for column in sheet.iter_cols(values_only=True)
        )
        sheets[sheet.title] = list(filter(None, columns))
    return sheets


def assert_accepts_the_same_calls(now, then):
    by_position = [each for each in then if each[1].startswith("POSITIONAL")]
    keywords_now = {each[0]: each for each in now}
    assert now[: len(by_position)] == by_position
    # An argument that had to be given may have gained a default.
    assert [each for each in then if keywords_now.get(each[0], [])[: len(each)] != each] == []
    assert [each for each in now if each not in then and len(each) == 2 and "VAR_" not in each[1]] == []


def assert_keeps_attributes(thing, recorded):
    for name, then in recorded.items():
        now = getattr(thing, name)
        if then is not None:
            assert_accepts_the_same_calls(parameters(now), then)


def assert_keeps_flags_and_routes(interface):
    now = flags()
    for command, recorded in interface["flags"].items():
        for flag, choices in recorded.items():
            accepted = now[command][flag]
            assert set(choices) <= set(accepted) and bool(choices) == bool(accepted), (command, flag)
    assert set(interface["routes"]) <= set(TITLES)
