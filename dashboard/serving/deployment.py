"""Where the server listens, whom it serves, and where it keeps their analyses."""

import ipaddress
import socket
import sys
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import psutil
from platformdirs import user_data_path

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


def default_data_dir() -> Path:
    on_a_mac = Path.home() / "Library" / "Application Support" / "benefitlens"
    if sys.platform == "darwin" and on_a_mac.is_dir():  # earlier releases used it even with XDG_DATA_HOME set
        return on_a_mac
    return user_data_path("benefitlens", appauthor=False)


@dataclass(frozen=True)
class Deployment:
    host: str = "127.0.0.1"
    data_dir: Path = field(default_factory=default_data_dir)
    public_names: tuple[str, ...] = ()  # what visitors type to reach it, such as a proxy's name
    scheduler: str | None = None

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def on_every_interface(self) -> bool:
        return self.host in ("0.0.0.0", "::")

    @property
    def shared(self) -> bool:
        """Whether other people can reach it. Behind a proxy they can, even on loopback."""
        return bool(self.public_names) or not self.on_loopback

    @cached_property
    def allowed_hosts(self) -> tuple[str, ...]:
        """The names it answers to. Refusing the rest stops another site from posing as this one."""
        names = [*LOOPBACK_NAMES, self.host, *self.public_names]
        if not self.on_loopback:
            names += [socket.gethostname(), f"{socket.gethostname()}.local"]
        if self.on_every_interface:
            names += [
                address.address.partition("%")[0]
                for interface in psutil.net_if_addrs().values()
                for address in interface
                if address.family in (socket.AF_INET, socket.AF_INET6)
            ]
        return tuple(dict.fromkeys(name.lower() for name in names))

    def url(self, port: int) -> str:
        host = "localhost" if self.on_every_interface else self.host
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
