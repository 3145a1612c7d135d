"""A container's limit, in the files where Linux shows it."""

from types import SimpleNamespace

import psutil
import pytest

from engine import memory

HOST = 64_000
NO_LIMIT = "9223372036854771712"
CASES = {
    "no control groups, as on Windows and macOS": (None, {}, HOST),
    "no limit": ("0::/", {"memory.max": "max", "memory.current": "9"}, HOST),
    "Docker, version 2": (
        "0::/",
        {"memory.max": "1000\n", "memory.current": "700\n", "memory.stat": "anon 500\ninactive_file 200\n"},
        500,
    ),
    "a limit on a group above": (
        "0::/pod/app",
        {"pod/app/memory.max": "max", "pod/memory.max": "900", "pod/memory.current": "100"},
        800,
    ),
    "Docker, version 1, whose group is mounted as the root": (
        "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc",
        {
            "memory/memory.limit_in_bytes": "1000",
            "memory/memory.usage_in_bytes": "400",
            "memory/memory.stat": "total_inactive_file 100",
        },
        700,
    ),
    "version 1 without a limit": ("4:memory:/", {"memory/memory.limit_in_bytes": NO_LIMIT}, HOST),
}


@pytest.mark.parametrize("case", CASES)
def test_free_memory_is_the_least_of_the_hosts_and_the_containers(case, tmp_path, monkeypatch):
    membership, figures, expected = CASES[case]
    for name, text in (figures | ({"cgroup": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=HOST))
    assert memory.available_bytes() == expected
