"""The server's workspaces: one on loopback, and one for each visitor when it is shared."""

import hashlib
import threading
from collections import OrderedDict

from dashboard.serving.deployment import Deployment
from dashboard.work.cache import MemoryCache
from dashboard.work.jobs import JobQueue
from dashboard.work.store import Store
from dashboard.work.workspace import Workspace
from engine.parallel import cores

MAX_WORKSPACES = 100  # beyond this the longest idle lose their uploads, but not their analyses


class Visitors:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self.queue = JobQueue(cores())
        self.first_page_drawn = threading.Event()
        self._memory = MemoryCache()
        self._workspaces: OrderedDict[str, Workspace] = OrderedDict()
        self._lock = threading.Lock()

    def workspace(self, token: str = "") -> Workspace:
        # A folder is named by a digest, so that listing the disk reveals nobody's token.
        name = hashlib.sha256(token.encode()).hexdigest()[:32] if self.deployment.shared else "local"
        with self._lock:
            if name not in self._workspaces:
                idle = [other for other, workspace in self._workspaces.items() if not workspace.busy]
                if idle and len(self._workspaces) >= MAX_WORKSPACES:
                    del self._workspaces[idle[0]]
                store = Store(self.deployment.data_dir / "analyses" / name, self._memory)
                self._workspaces[name] = Workspace(store, self.queue)
            self._workspaces.move_to_end(name)
            return self._workspaces[name]


_current: Visitors | None = None


def serve(deployment: Deployment) -> Visitors:
    """Make these the visitors that this process's pages serve."""
    global _current
    _current = Visitors(deployment)
    return _current


def current() -> Visitors:
    if _current is None:
        raise RuntimeError("The dashboard is started by the `benefitlens` command.")
    return _current
