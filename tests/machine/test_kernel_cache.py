"""Each `start` is a new dispatcher, which like a new process knows only what is on disk."""

import errno
import os
import tempfile
import threading

import numpy as np
import pytest

from engine.compiling import kernel_files
from engine.compiling.decorators import inlined, kernel


@inlined
def square(value):
    return value * value


def first_squared(values):
    return square(values[0])


def start():
    """Whether the kernel had to be compiled."""
    compiled = kernel(first_squared)
    assert compiled(np.array([3.0])) == 9.0
    return not compiled.stats.cache_hits


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "installed"))
    monkeypatch.setattr(kernel_files, "_user_folder", lambda: tmp_path / "user")
    return tmp_path / "installed"


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("suffix", [".nbc", ".nbi"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-9], flip_a_bit])
def test_a_damaged_file_is_compiled_again_once(suffix, damage, folder):
    assert start()
    (file,) = folder.glob(f"*{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [start(), start()] == [True, False]


def test_a_full_disk_costs_only_the_keeping(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert [start(), start()] == [True, True]
    assert [start(), start()] == [True, False]


def forbid(monkeypatch, *folders):
    """As on Windows: os.access allows it, and tempfile would retry for hours."""
    really_open = os.open

    def guarded(path, *rest, **options):
        if str(path).startswith(tuple(map(str, folders))):
            raise PermissionError(errno.EACCES, "Access is denied")
        return really_open(path, *rest, **options)

    monkeypatch.setattr(os, "open", guarded)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("tempfile was asked"))


def test_an_administrators_install_compiles_into_the_users_folder(folder, tmp_path, monkeypatch):
    forbid(monkeypatch, folder)
    assert [start(), start()] == [True, False]
    assert len(list((tmp_path / "user").glob("*.nbc"))) == 1


def test_with_nowhere_to_write_it_compiles_unless_an_administrator_has(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        forbid(patch, tmp_path)
        assert [start(), start()] == [True, True]
    start()
    forbid(monkeypatch, tmp_path)
    assert not start()


def test_two_that_start_together_compile_once():
    compiled = []
    starts = [threading.Thread(target=lambda: compiled.append(start())) for _ in range(2)]
    for each in starts:
        each.start()
    for each in starts:
        each.join()
    assert sorted(compiled) == [False, True]


def test_an_entry_is_named_for_its_callees_and_constants_and_for_nothing_else(tmp_path, monkeypatch):
    def digest(version, **changed):
        sources = {
            "sweep": "from engine.sampler.tree import (\n    grow,\n)",
            "tree": "from engine.sampler import limits",
            "limits": "DEPTH = 6",
            "unrelated": "",
        }
        package = tmp_path / version
        (package / "sampler").mkdir(parents=True)
        for name, text in (sources | changed).items():
            (package / "sampler" / f"{name}.py").write_text(text)
        monkeypatch.setattr(kernel_files, "PACKAGE", package)
        return kernel_files.source_digest(package / "sampler" / "sweep.py")

    assert digest("a") == digest("b", unrelated="x = 1") != digest("c", limits="DEPTH = 7")
