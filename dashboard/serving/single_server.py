"""One server for each data folder. Two would each overwrite the other's work with what they hold in memory.

The first holds a lock, which the system releases however it ends, and leaves its address in the folder.
"""

import json
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from filelock import BaseFileLock, FileLock, Timeout

from dashboard.serving.deployment import Deployment
from engine import InputError
from engine.files import can_write_in, write_atomically

LOCK, ADDRESS, REQUEST = "server.lock", "server.json", "open-request.json"
PATIENCE_SECONDS = 60.0
POLL_SECONDS = 0.25


def _terms(deployment: Deployment) -> dict[str, Any]:
    """What decides who can see the data."""
    host = "loopback" if deployment.on_loopback else deployment.host
    return {"host": host, "public_names": sorted(deployment.public_names), "scheduler": deployment.scheduler}


@dataclass(frozen=True)
class Running:
    """Another process's server."""

    folder: Path
    url: str
    terms: dict[str, Any]

    def serves_as(self, deployment: Deployment) -> bool:
        return self.terms == _terms(deployment)

    def ask_to_open(self, file: Path) -> None:
        request, deadline = self.folder / REQUEST, time.monotonic() + PATIENCE_SECONDS
        write_atomically(request, json.dumps(str(file.resolve())).encode())
        while request.exists():
            if time.monotonic() > deadline:
                request.unlink(missing_ok=True)
                raise InputError(f"The server at {self.url} did not open {file}. Upload it on Start.")
            time.sleep(POLL_SECONDS)


class Tenancy:
    """This process's hold on the data folder."""

    def __init__(self, deployment: Deployment, lock: BaseFileLock | None) -> None:
        self._deployment, self._folder, self._lock = deployment, deployment.data_dir, lock
        self._ended = threading.Event()
        self._clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._clear()
        if self._lock is not None:
            self._lock.release()

    def announce(self, url: str) -> None:
        record = {"url": url, "terms": _terms(self._deployment)}
        with suppress(InputError):  # a full disk must not stop the server
            write_atomically(self._folder / ADDRESS, json.dumps(record).encode())

    def take_requests(self, open_file: Callable[[Path], None]) -> None:
        """In the background, open each file that a later launch names."""
        request = self._folder / REQUEST

        def watch() -> None:
            while not self._ended.wait(POLL_SECONDS):
                if request.exists():
                    try:
                        open_file(Path(json.loads(request.read_bytes())))
                    except (OSError, ValueError) as error:
                        logging.getLogger("benefitlens").warning("%s", error)
                    with suppress(OSError):
                        request.unlink()

        threading.Thread(target=watch, daemon=True).start()

    def _clear(self) -> None:
        for name in (ADDRESS, REQUEST):
            with suppress(OSError):
                (self._folder / name).unlink()


def enter(deployment: Deployment) -> Tenancy | Running:
    """Take the data folder, or find the server that has it, waiting for one that is still starting."""
    folder, deadline = deployment.data_dir, time.monotonic() + PATIENCE_SECONDS
    if not can_write_in(folder):  # then there is nothing to overwrite
        return Tenancy(deployment, None)
    lock = FileLock(folder / LOCK, mode=0o600, thread_local=False)
    while time.monotonic() < deadline:
        try:
            lock.acquire(timeout=POLL_SECONDS)
        except Timeout:
            with suppress(OSError, ValueError, TypeError):
                return Running(folder, **json.loads((folder / ADDRESS).read_bytes()))
        except (OSError, NotImplementedError):  # a network drive without locks
            return Tenancy(deployment, None)
        else:
            return Tenancy(deployment, lock)
    raise InputError(
        f"Another Benefit Lens is using {folder}, but has not said at which address. Use its window or stop "
        "it, or give another --data-dir."
    )
