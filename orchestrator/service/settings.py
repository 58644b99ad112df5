"""What the operator decides. Quick to import, since `spicefit serve --help` shows these defaults."""

import ipaddress
import math
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.errors import InputError

TOKEN_VARIABLE = "SPICEFIT_TOKEN"
_SHORTEST_TOKEN = 16
_MAKE_TOKEN = f"Set {TOKEN_VARIABLE} to a secret, such as the output of `openssl rand -hex 16`."


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


@dataclass(frozen=True)
class Settings:
    """The fields are the flags of `spicefit serve`."""

    store: Path = Path("spicefit-store")
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = field(default=None, repr=False)
    allow_code: bool = False
    jobs: int = 2
    workers: int | None = None
    scheduler: str | None = None
    max_upload: float = 100.0  # MB
    max_queue: int = 100
    time_limit: float = 3600.0  # s

    def __post_init__(self) -> None:
        for name in ("jobs", "workers", "max_upload", "max_queue", "time_limit"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{name.replace('_', '-')} is {value:g}. Give a number above 0.")
        if not 0 <= self.port < 2**16:
            raise InputError(f"--port is {self.port}. Give 1 to 65535, or 0 for any free port.")
        if self.token is None:
            if not is_loopback(self.host):
                raise InputError(
                    f'Other machines can reach "{self.host}", so the service needs a token. {_MAKE_TOKEN}'
                )
        elif len(self.token) < _SHORTEST_TOKEN or not all("!" <= char <= "~" for char in self.token):
            raise InputError(
                f"The token must be {_SHORTEST_TOKEN} or more ASCII characters, with no space. {_MAKE_TOKEN}"
            )

    @property
    def max_upload_bytes(self) -> int:
        return int(self.max_upload * 1e6)
