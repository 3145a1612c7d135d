"""Writing files under Windows' rules, emulated."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from engine import InputError, files


def test_a_forbidden_folder_is_tried_once_though_access_says_yes(tmp_path, monkeypatch):
    tries = []

    def forbidden(path, *_):
        tries.append(path)
        assert len(tries) <= 2, "this would go on for hours on Windows"
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", forbidden)
        assert os.access(tmp_path, os.W_OK) and not files.can_write_in(tmp_path)
        with pytest.raises(InputError, match="Access is denied"):
            files.write_atomically(tmp_path / "a.lens", b"new")
    assert files.can_write_in(tmp_path) and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("refusals", "kept"), [(2, b"new\n"), (100, b"old")])
def test_a_file_held_open_is_waited_for_briefly(refusals, kept, tmp_path, monkeypatch):
    target, replace, left = tmp_path / "a.xlsx", Path.replace, iter(range(refusals, -1, -1))

    def held(*paths):
        if next(left):
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(*paths)

    target.write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    if kept == b"old":
        with pytest.raises(InputError, match="has the file open"):
            files.write_atomically(target, b"new\n")
    else:
        files.write_atomically(target, b"new\n")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == {target: kept}


def test_the_next_write_removes_a_dead_writers_half_and_spares_a_live_ones(tmp_path):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    dead, live = (tmp_path / f"[a].lens.{pid}.0123abcd.partial" for pid in (ended.pid, os.getpid()))
    for partial in (dead, live):
        partial.write_bytes(b"half")
    files.write_atomically(tmp_path / "[a].lens", b"whole")
    assert live.exists() and not dead.exists()
