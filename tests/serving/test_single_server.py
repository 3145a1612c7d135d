"""A second launch on a data folder that has a server. tests/browser/test_lasting.py has two real ones."""

import threading
import webbrowser

import pytest

from dashboard.cli import main
from dashboard.serving import single_server
from dashboard.serving.deployment import Deployment
from tests.trials import small_fit

URL = "http://127.0.0.1:8512"


@pytest.fixture
def first(tmp_path, monkeypatch):
    monkeypatch.setattr(single_server, "POLL_SECONDS", 0.01)
    with single_server.enter(Deployment(data_dir=tmp_path)) as tenancy:
        yield tenancy


@pytest.fixture
def browsed(monkeypatch):
    addresses = []
    monkeypatch.setattr(webbrowser, "open", addresses.append)
    return addresses


def test_it_opens_the_first_server_even_if_that_is_still_starting(first, browsed, tmp_path, capsys):
    threading.Timer(0.1, first.announce, [URL]).start()
    assert main(["--data-dir", str(tmp_path), "--port", "8600"]) == 0
    out, err = capsys.readouterr()
    assert browsed == [URL] and URL in out and "--port was not used" in err


@pytest.mark.parametrize("flags", ["--public-name localhost", "--scheduler tcp://127.0.0.1:8786"])
def test_it_refuses_a_server_with_other_terms_of_privacy(flags, first, browsed, tmp_path, capsys):
    first.announce(URL)
    assert main(["--data-dir", str(tmp_path), *flags.split()]) == 2
    assert browsed == [] and f"already running at {URL}" in capsys.readouterr().err


def test_it_hands_a_sound_analysis_to_the_first_server(first, browsed, tmp_path):
    opened, sound, damaged = [], tmp_path / "sound.lens", tmp_path / "damaged.lens"
    small_fit().save(sound)
    damaged.write_bytes(b"half")
    first.announce(URL)
    first.take_requests(opened.append)
    assert [main(["--data-dir", str(tmp_path), "--open", str(file)]) for file in (damaged, sound)] == [2, 0]
    assert opened == [sound.resolve()] and len(browsed) == 1


def test_a_killed_servers_address_is_not_believed(tmp_path):
    deployment = Deployment(data_dir=tmp_path)
    single_server.Tenancy(deployment, lock=None).announce(URL)
    with single_server.enter(deployment):
        assert not (tmp_path / single_server.ADDRESS).exists()
