"""How much more memory this process may take, a container's limit included."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

MEMBERSHIP = Path("/proc/self/cgroup")
CONTROL_GROUPS = Path("/sys/fs/cgroup")


class _Controller(NamedTuple):
    """Where a version of Linux's control groups keeps its figures."""

    folder: str
    limit: str
    usage: str
    file_cache: tuple[str, ...]  # lines of memory.stat: counted as used, but given back on demand


_VERSION_2 = _Controller("", "memory.max", "memory.current", ("active_file", "inactive_file"))
_VERSION_1 = _Controller(
    "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
)


def _groups() -> Iterator[tuple[_Controller, Path]]:
    """This process's group and those above it. A container may see its own group as the root."""
    paths = {_VERSION_2: "", _VERSION_1: ""}
    with suppress(OSError, ValueError):
        for line in MEMBERSHIP.read_text("utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                paths[_VERSION_1 if controllers else _VERSION_2] = path.lstrip("/")
    for controller, path in paths.items():
        for level in (Path(path), *Path(path).parents):
            yield controller, CONTROL_GROUPS / controller.folder / level


def _room(controller: _Controller, group: Path) -> int | None:
    try:
        limit = int((group / controller.limit).read_bytes())
    except (OSError, ValueError):  # no such group, or "max"
        return None
    used = 0
    with suppress(OSError, ValueError):
        used = int((group / controller.usage).read_bytes())
        figures = dict(line.split() for line in (group / "memory.stat").read_text("ascii").splitlines())
        used -= sum(int(figures.get(name, 0)) for name in controller.file_cache)
    return max(0, limit - used)


def available_bytes() -> int:
    rooms = (_room(*group) for group in _groups())
    return min([psutil.virtual_memory().available, *(room for room in rooms if room is not None)])
