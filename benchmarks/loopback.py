"""A real Dask scheduler and workers on loopback, as separate processes, for the benchmarks and tests."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import psutil

_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class Loopback:
    folder: Path
    address: str = ""
    processes: list[subprocess.Popen[bytes]] = field(default_factory=list)  # the scheduler is first

    def add_workers(self, count: int) -> list[subprocess.Popen[bytes]]:
        """Start workers of one thread each, and wait until they have joined."""
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            before = set(client.nthreads())
            options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder)]
            started = [self.start("dask_worker", self.address, *options) for _ in range(count)]
            until(lambda: len(set(client.nthreads()) - before) == count)
        return started

    def start(self, program: str, *arguments: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", f"distributed.cli.{program}", *arguments, *_LOCAL]
        with (self.folder / f"dask-{len(self.processes)}.log").open("wb") as log:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log))
        return self.processes[-1]


def ended(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def until(condition: Callable[[], object], seconds: float = 120) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"not so after {seconds:g} s")
        time.sleep(0.05)


@contextlib.contextmanager
def loopback(folder: Path) -> Iterator[Loopback]:
    """A scheduler with no workers yet."""
    folder.mkdir(parents=True, exist_ok=True)
    cluster, announced = Loopback(folder), folder / "scheduler.json"
    try:
        cluster.start("dask_scheduler", "--port", "0", "--scheduler-file", str(announced))
        until(lambda: announced.exists() and announced.read_text().rstrip().endswith("}"))
        cluster.address = json.loads(announced.read_text())["address"]
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
