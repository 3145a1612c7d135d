"""run.py, the README's command, with the system and pip played by the test."""

import sys
from types import SimpleNamespace

import pytest

import run


@pytest.fixture
def windows(tmp_path, monkeypatch):
    """The commands that were run."""
    commands = []

    def call(command, **_):
        commands.append(command)
        run.interpreter().parent.mkdir(parents=True, exist_ok=True)
        run.interpreter().touch()
        return 0

    (tmp_path / "pyproject.toml").write_text("first")
    system = SimpleNamespace(**vars(sys) | {"platform": "win32", "version_info": (3, 12)})
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(run, "sys", system)
    monkeypatch.setattr(run, "sysconfig", SimpleNamespace(get_platform=lambda: "win-amd64"))
    monkeypatch.setattr(run, "subprocess", SimpleNamespace(call=call))
    monkeypatch.setattr(run, "PROJECT", tmp_path)
    monkeypatch.setattr(run, "ENVIRONMENT", tmp_path / ".venv")
    return commands


def test_on_windows_it_installs_once_and_again_when_the_dependencies_change(windows, tmp_path):
    def modules(*words):
        windows.clear()
        assert run.main(list(words)) == 0
        assert windows[-1][0] == str(tmp_path / ".venv" / "Scripts" / "python.exe")
        return [command[command.index("-m") + 1] for command in windows]

    assert modules() == ["venv", "pip", "compileall", "dashboard"]
    assert modules("--no-browser") == ["dashboard"] and windows[0][-1] == "--no-browser"
    assert modules("test") == ["venv", "pip", "compileall", "pytest"] and windows[1][-1] == ".[test]"
    (tmp_path / "pyproject.toml").write_text("second")
    assert modules() == ["venv", "pip", "compileall", "dashboard"]


@pytest.mark.parametrize(
    ("version", "platform", "machine", "remedy"),
    [
        ((3, 9), "darwin", "arm64", "3.11 or later"),  # the Python that macOS comes with
        ((3, 14), "darwin", "x86_64", "python3.13"),
        ((3, 12), "win32", "win32", "64-bit"),
        ((3, 14), "darwin", "arm64", ""),
        ((3, 11), "linux", "x86_64", ""),
    ],
)
def test_a_python_without_wheels_is_told_what_to_install(version, platform, machine, remedy):
    problem = run.unsuitable(version, platform, machine)
    assert remedy in problem and bool(problem) == bool(remedy)


def test_the_slow_tests_run_only_with_all(windows):
    run.main(["test", "-x"])
    assert windows[-1][-3:] == ["-m", "not slow", "-x"]
    run.main(["test", "--all", "-x"])
    assert windows[-1][-3:] == ["-n", "2", "-x"]


def test_the_project_is_found_in_a_folder_with_accents(windows, tmp_path, monkeypatch):
    project = tmp_path / "José Łukasz"
    site = project / ".venv" / "Lib" / "site-packages"
    site.mkdir(parents=True)
    (project / "pyproject.toml").touch()
    (site / "_editable_impl_benefitlens.pth").write_bytes(str(project).encode())
    monkeypatch.setattr(run, "PROJECT", project)
    monkeypatch.setattr(run, "ENVIRONMENT", project / ".venv")
    run.main([])
    assert (
        site / (site / "_editable_impl_benefitlens.pth").read_text("cp1252")
    ).resolve() == project.resolve()
