"""Runs each page's `sh` and `python` blocks in order, in a folder that has only the example trials.

To be cheap, commands run in this process, every fit is cut to `SHORT`, and `FEWER_REFITS` is added to the
commands that refit. `serve` stops just before it would listen, and a benchmark once it has read its flags.
Docker is not run, which the manual says. tests/browser starts real servers, and tests/machine runs run.py.
"""

import argparse
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from dataclasses import replace

import pytest

import engine
from dashboard import cli
from dashboard.cli import serve
from engine import fitting
from tests.manual.pages import PAGES, ROOT, examples, tokens

SHORT = {"trees": 10, "warmup": 30, "draws": 30, "thin": None}
FEWER_REFITS = {"validate": ["--refits", "19"], "tune": ["--folds", "2"]}


class FlagsRead(Exception):
    pass


def quoted(pattern):
    found = (token.content for page in PAGES for token in tokens(page) if token.type == "code_inline")
    return sorted({text for text in found if re.match(pattern, text)})


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets" / "examples", tmp_path / "assets" / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fitting, "Settings", _Short)
    monkeypatch.setattr(serve, "_serve", lambda *given: None)
    monkeypatch.setattr(serve, "default_data_dir", lambda: tmp_path / "data")


class _Short(engine.Settings):
    def __new__(cls, **settings):
        return replace(engine.Settings(**settings), **SHORT)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_its_examples_run(page, clone, tmp_path, capsys):
    names = {}
    for example in examples(page):
        if example.info == "python":
            exec(compile(example.content, page.name, "exec"), names)
            continue
        for line in example.content.replace("\\\n", "").splitlines():
            program, *words = shlex.split(line)
            assert program in ("benefitlens", "docker")
            if program == "benefitlens":
                assert cli.main([*words, *FEWER_REFITS.get(words[0], ())]) == 0, capsys.readouterr().err
            if "--out" in words:
                assert (tmp_path / words[words.index("--out") + 1]).stat().st_size


@pytest.mark.parametrize("command", quoted(r"python -m benchmarks\."))
def test_a_quoted_benchmark_takes_its_flags(command, monkeypatch):
    _, _, module, *flags = shlex.split(command)
    path = ROOT.joinpath(*module.split("."))
    source = (path / "__main__.py" if path.is_dir() else path.with_suffix(".py")).read_text(encoding="utf-8")
    if not (method := re.search(r"parse_(known_)?args", source)):
        assert not flags
        return
    parse = getattr(argparse.ArgumentParser, method[0])

    def read_and_stop(parser):
        parse(parser)
        raise FlagsRead

    monkeypatch.setattr(argparse.ArgumentParser, method[0], read_and_stop)
    monkeypatch.setattr(sys, "argv", [module, *flags])
    with pytest.raises(FlagsRead):
        runpy.run_module(module, run_name="__main__")


def test_the_quoted_extras_exist():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = {name for command in quoted("pip install") for name in re.findall(r"\[(\w+)\]", command)}
    assert extras and extras <= set(project["optional-dependencies"])
