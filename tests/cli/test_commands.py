import socket
import subprocess
import sys

import numpy as np
import pytest

import engine
from dashboard.cli import application, launch, main
from engine.compiling import precompile
from tests.trials import small_csv, small_fit

FIT = "fit trial.csv --time time --covariates age,sex,weight --trees 10 --warmup 20 --draws 40"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(precompile, "FIRST_MODELS", [])
    (tmp_path / "trial.csv").write_bytes(small_csv())
    return tmp_path


def test_fit_saves_what_the_python_call_gives(capsys):
    assert main(f"{FIT} --seed 2 --out a.lens".split()) == 0
    np.testing.assert_array_equal(engine.load("a.lens").effect_draws(), small_fit(seed=2).effect_draws())
    out, err = capsys.readouterr()
    assert out.startswith("Saved a.lens") and out.count("\n") == 1
    assert "100% done" in err and "Warning" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{FIT} --q 1.5 --out a.lens", "q must be"),
        (f"{FIT} --k nan --out a.lens", "k must be"),
        (f"{FIT} --thin 50 --out a.lens", "nothing would be kept"),
        (f"{FIT} --arm group --out a.lens", "group"),
        (f"{FIT} --out trial.csv", "ends in .lens"),
        (f"{FIT} --out absent/a.lens", "folder does not exist"),
        ("serve --port 70000", "--port must be"),
        ("serve --port 0 --data-dir trial.csv/below", "cannot be made"),
        ("serve --port 0 --data-dir kept --open absent.lens", "Cannot read"),
        ("serve --public-name https://lens.example.org", "bare host name"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_writes_nothing(words, message, capsys, folder):
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and message in err.splitlines()[-1]
    assert [file.name for file in folder.iterdir() if file.is_file()] == ["trial.csv"]
    assert (folder / "trial.csv").read_bytes() == small_csv()


def test_a_busy_port_is_refused_when_asked_for_and_otherwise_passed_over(capsys, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--port", str(port), "--data-dir", "kept"]) == 2
        assert "Try another --port" in capsys.readouterr().err
        monkeypatch.setattr(launch, "USUAL_PORTS", [port, 0])
        with launch.listen("127.0.0.1", None) as other:
            assert other.getsockname()[1] != port


def test_the_bare_command_is_private_and_a_shared_host_warns(capsys, monkeypatch):
    launched = []
    monkeypatch.setattr(launch, "listen", lambda host, wanted: socket.create_server(("127.0.0.1", 0)))
    monkeypatch.setattr(launch, "run", lambda *words, open_browser: launched.append((*words, open_browser)))
    assert main(["--data-dir", "kept"]) == 0
    _, deployment, *_, open_browser = launched[0]
    options = application.streamlit_options(deployment, 8501)
    assert options["server.address"] == "127.0.0.1" and open_browser and capsys.readouterr().err == ""
    assert set(options["server.allowedHosts"]) == {"localhost", "127.0.0.1", "[::1]"}
    assert main(["serve", "--host", "0.0.0.0", "--data-dir", "kept"]) == 0
    assert "no sign-in" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("modules", "slow"),
    [
        ("dashboard.cli.serve, dashboard.cli.launch", "numpy"),
        ("dashboard.cli.application, dashboard.pages.start", "numba"),
    ],
    ids=["the address", "the first page"],
)
def test_the_start_does_not_wait_for_what_it_does_not_need(modules, slow):
    code = f"import sys, {modules}; sys.exit({slow!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
