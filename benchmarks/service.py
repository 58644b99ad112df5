"""The service on loopback, under many clients, while it is killed and started again."""

import json
import re
import subprocess
import time
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import httpx
import numpy as np
import psutil

from benchmarks.harness import ROOT, SPICEFIT, Context, Row, at_least, at_most
from benchmarks.loopback import until

_JOB = [ROOT / "data" / "jobs" / "demo.toml", ROOT / "data" / "synthetic" / "diode.csv"]
_ASK_EVERY = 0.1  # s, for each client


class ServiceProcess:
    """`spicefit serve` on a free port of loopback. `address` is empty while it is down."""

    def __init__(self, folder: Path, *flags: object) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.store, self.log, self.address = folder / "store", folder / "service.log", ""
        self._command = [SPICEFIT, "serve", "--port", "0", "--store", self.store, *map(str, flags)]

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self.process.poll() is None:
            self.kill()

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self._command, stdout=subprocess.PIPE, stderr=log, text=True)
        with self.process.stdout as said:
            found = re.search(r"http://\S+", said.readline())
        if not found:
            raise RuntimeError(f"the service did not start:\n{self.log.read_text()}")
        self.address = found[0]

    def kill(self) -> None:
        """SIGKILL for the service alone. Its jobs and their workers must then end by themselves."""
        self.address = ""
        below = psutil.Process(self.process.pid).children(recursive=True)
        self.process.kill()
        self.process.wait()
        until(lambda: not any(map(alive, below)), 60)


def alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@dataclass
class Storm:
    """Clients that each send a job, ask after it until it has started, and send the next."""

    service: ServiceProcess
    deadline: float
    accepted: list[str] = field(default_factory=list)
    seen: dict[str, dict[str, Any]] = field(default_factory=dict)  # the latest state of each job
    first_end: dict[str, tuple[str, int]] = field(default_factory=dict)
    waits: list[float] = field(default_factory=list)  # seconds, of each status request that was answered

    def ask(self, client: httpx.Client, method: str, path: str, **content: Any) -> httpx.Response:
        while time.monotonic() < self.deadline:
            time.sleep(_ASK_EVERY)
            if address := self.service.address:
                try:
                    return client.request(method, address + path, **content).raise_for_status()
                except (httpx.NetworkError, httpx.RemoteProtocolError):
                    continue  # it was killed; a job is sent again under the same key
        raise TimeoutError("the jobs did not end in time")

    def state(self, client: httpx.Client, job: str) -> dict[str, Any]:
        answer = self.ask(client, "GET", f"/api/jobs/{job}")
        self.waits.append(answer.elapsed.total_seconds())
        now = answer.json()
        if now["state"] == "done":
            self.first_end.setdefault(job, self.ending(now))
        self.seen[job] = now
        return now

    def result(self, job: str) -> Path:
        return self.service.store / "jobs" / job / "run" / "result.json"

    def ending(self, job: dict[str, Any]) -> tuple[str, int]:
        return job["finished"], self.result(job["id"]).stat().st_mtime_ns

    def client(self, numbers: range) -> None:
        files = [("files", (path.name, path.read_bytes())) for path in _JOB]
        open_jobs: list[str] = []
        with httpx.Client(trust_env=False, timeout=60) as client:
            for number in numbers:
                key = {"Idempotency-Key": f"job-{number}"}
                open_jobs.append(self.ask(client, "POST", "/api/jobs", files=files, headers=key).json()["id"])
                self.accepted.append(open_jobs[-1])
                waiting = True
                while waiting:
                    states = [self.state(client, job) for job in open_jobs]
                    open_jobs = [state["id"] for state in states if not state["finished"]]
                    waiting = open_jobs if number == numbers[-1] else states[-1]["state"] == "queued"

    def kill_after(self, done: int, clients: list[Any]) -> bool:
        """Kill the service once so many jobs are done and another is under way. False if none was left."""
        self.seen.clear()

        def under_way() -> bool:
            searching = any(job["progress"] and not job["finished"] for job in list(self.seen.values()))
            return len(self.first_end) >= done and searching

        while not under_way():
            if all(client.done() for client in clients):
                return False
            time.sleep(0.01)
        self.service.kill()
        self.service.start()
        return True


@dataclass(frozen=True)
class Tally:
    kills: int
    lost: int  # sent, and not done
    twice: int  # queued twice, reported as done twice, or written again after it was done
    resumed: int
    answers: int  # different sets of parameters; all jobs are the same, so an interruption must not show
    waits: list[float]


def storm(folder: Path, jobs: int, clients: int, kills: int, seconds: float) -> Tally:
    """It stops by itself after `seconds`."""
    with ServiceProcess(folder, "--workers", 1) as service, ThreadPoolExecutor(clients) as threads:
        load = Storm(service, time.monotonic() + seconds)
        running = [threads.submit(load.client, range(first, jobs, clients)) for first in range(clients)]
        killed = sum(load.kill_after(jobs * number // (kills + 2), running) for number in range(1, kills + 1))
        for client in running:
            client.result()
        with httpx.Client(trust_env=False, timeout=60) as client:
            listed = load.ask(client, "GET", "/api/jobs").json()
            ends = [load.ask(client, "GET", f"/api/jobs/{job['id']}").json() for job in listed]
    done = [job for job in ends if job["state"] == "done" and job["id"] in load.accepted]
    logged = Counter(re.findall(r"job (\w+) done", service.log.read_text()))
    again = [job for job in done if logged[job["id"]] > 1 or load.first_end[job["id"]] != load.ending(job)]
    return Tally(
        kills=killed,
        lost=jobs - len(done),
        twice=len(again) + max(0, len(listed) - jobs),
        resumed=sum(any("checkpoint" in note for note in job["notes"]) for job in done),
        answers=len({str(json.loads(load.result(job["id"]).read_text())["parameters"]) for job in done}),
        waits=load.waits,
    )


def run(context: Context) -> Iterable[Row]:
    tally = storm(context.scratch / "service", jobs=50, clients=10, kills=2, seconds=1800)
    median, slow, slowest = 1e3 * np.percentile(tally.waits, [50, 99, 100])
    yield at_least("kills of the service, during 50 jobs from 10 clients", tally.kills, 2)
    yield at_most("jobs lost", tally.lost, 0)
    yield at_most("jobs finished twice", tally.twice, 0)
    yield at_least("jobs resumed from their checkpoint", tally.resumed, 1)
    yield at_most("different results, for the same job and seed", tally.answers, 1)
    yield Row(f"status request, median of {len(tally.waits):,}", f"{median:.3g} ms")
    yield at_most("status request, 99th percentile", slow, 250, "ms")
    yield Row("status request, slowest", f"{slowest:.0f} ms")
