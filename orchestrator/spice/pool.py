"""Long-lived worker processes that take batches of trials.

Workers are plain subprocesses rather than `multiprocessing` children, so a user's script needs no
`__main__` guard. They answer trial by trial, so a hang or crash is laid at the door of one trial and
costs no other.
"""

import contextlib
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Sequence
from multiprocessing import Pipe
from pathlib import Path
from typing import Self

from orchestrator.errors import InputError, SimulatorError, suggest
from orchestrator.spice import engines
from orchestrator.spice.installation import library_path, program_path
from orchestrator.spice.runner import Outcome, Task

_MOST_BENCHES = 512
_START_LIMIT = 120.0


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self, engine: str) -> None:
        environment = dict(os.environ, SPICEFIT_NGSPICE=program_path())
        if os.sep in (library := library_path()):
            environment["SPICEFIT_LIBNGSPICE"] = str(Path(library).absolute())
        self.folder = Path(tempfile.mkdtemp(prefix="spicefit-"))
        (self.folder / ".spiceinit").touch()  # read instead of the user's, which could change results
        environment["SPICE_USERINIT_DIR"] = str(self.folder)
        environment |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        paths = [str(Path(__file__).parents[2]), *(str(Path(p).absolute()) for p in sys.path)]
        self.connection, theirs = Pipe()
        with theirs, (self.folder / "log").open("wb") as log:
            program = f"import sys; sys.path[:] = {[*paths[1:], paths[0]]!r}\n"
            program += "from orchestrator.spice.worker import main; main()"
            self.process = subprocess.Popen(
                [sys.executable, "-c", program, str(theirs.fileno()), engine],
                pass_fds=[theirs.fileno()],
                cwd=self.folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C goes to the parent alone, and the group can be ended as one
            )
        self.ready = False
        self.known: set[str] = set()
        self.pending: deque[int] = deque()
        self.since = time.monotonic()

    def fileno(self) -> int:
        return self.connection.fileno()

    def send(self, engine: str, numbers: list[int], tasks: Sequence[Task]) -> None:
        forget = len(self.known) > _MOST_BENCHES
        if forget:
            self.known.clear()
        new = {tasks[n].bench.key: tasks[n].bench for n in numbers if tasks[n].bench.key not in self.known}
        self.known.update(new)
        if not self.pending:
            self.since = time.monotonic()
        self.pending.extend(numbers)
        trials = [(tasks[n].bench.key, tasks[n].values) for n in numbers]
        with contextlib.suppress(OSError):  # a dead worker shows when it is read
            self.connection.send((engine, forget, list(new.values()), trials))

    def end(self) -> str:
        """End the worker and whatever it started, and return its last words."""
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.connection.close()
        log = self.folder / "log"
        said = engines.words(log.read_text(errors="replace").splitlines()) if log.exists() else ""
        shutil.rmtree(self.folder, ignore_errors=True)
        return said


class Pool:
    """The local runner. `time_limit` is in seconds per trial; by default it grows with the bench."""

    def __init__(self, workers: int | None = None, engine: str = "shared", time_limit: float | None = None):
        if engine not in engines.NAMES:
            raise InputError(f'There is no engine "{engine}". {suggest(engine, engines.NAMES)}')
        if workers is not None and workers < 1:
            raise InputError(f"The number of workers is {workers}. Give 1 or more.")
        self._size = workers or cores()
        self._engine = engine
        self._time_limit = time_limit
        self._workers: list[_Worker] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def process_ids(self) -> list[int]:
        return [worker.process.pid for worker in self._workers]

    def warm(self, count: int = 4) -> None:
        """Start workers now, so that they load while the caller does something else."""
        while len(self._workers) < min(count, self._size):
            self._workers.append(_Worker(self._engine))

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()

    def run(self, tasks: Sequence[Task], engine: str | None = None) -> list[Outcome]:
        outcomes: dict[int, Outcome] = {}
        waiting = deque(range(len(tasks)))
        try:
            while len(outcomes) < len(tasks):
                self.warm(len(tasks) - len(outcomes))
                self._hand_out(waiting, tasks, engine or self._engine)
                self._gather(waiting, tasks, outcomes)
        except BaseException:
            self.close()  # answers still on their way would be taken for those of the next batch
            raise
        return [outcomes[number] for number in range(len(tasks))]

    def _hand_out(self, waiting: deque[int], tasks: Sequence[Task], engine: str) -> None:
        """Chunks shrink towards the end of a batch, and a worker gets its next one before it runs dry."""
        for worker in sorted(self._workers, key=lambda worker: len(worker.pending)):
            ahead = len(worker.pending) == 1 and len(waiting) >= len(self._workers)
            if worker.ready and waiting and (ahead or not worker.pending):
                size = max(1, len(waiting) // (2 * len(self._workers)))
                worker.send(engine, [waiting.popleft() for _ in range(size)], tasks)

    def _limit(self, worker: _Worker, tasks: Sequence[Task]) -> float:
        if not worker.ready:
            return _START_LIMIT
        return self._time_limit or 20 + 2e-3 * tasks[worker.pending[0]].bench.points

    def _gather(self, waiting: deque[int], tasks: Sequence[Task], outcomes: dict[int, Outcome]) -> None:
        busy = {worker.fileno(): worker for worker in self._workers if worker.pending or not worker.ready}
        deadlines = {number: worker.since + self._limit(worker, tasks) for number, worker in busy.items()}
        poll = select.poll()
        for number in busy:
            poll.register(number, select.POLLIN)
        answered = dict(poll.poll(max(0.0, min(deadlines.values()) - time.monotonic()) * 1000))
        for number, worker in busy.items():
            if number not in answered:
                if time.monotonic() >= deadlines[number]:
                    reason = f"no answer in {self._limit(worker, tasks):g} s"
                    self._replace(worker, reason, waiting, outcomes)
                continue
            try:
                kind, *content = worker.connection.recv()
            except (EOFError, OSError):
                self._replace(worker, "ngspice crashed", waiting, outcomes)
                continue
            worker.since = time.monotonic()
            if kind == "outcome":
                outcomes[worker.pending.popleft()] = Outcome(*content)
            elif kind == "ready":
                worker.ready = True
            elif kind == "retire":
                self._replace(worker, None, waiting, outcomes)
            else:
                raise content[0]

    def _replace(
        self, worker: _Worker, reason: str | None, waiting: deque[int], outcomes: dict[int, Outcome]
    ) -> None:
        """Drop a worker. With a reason, the trial that it was on has failed; its other trials wait again."""
        self._workers.remove(worker)
        said = worker.end()
        if not worker.ready:
            raise SimulatorError(f"A worker could not start ({reason}). Run `spicefit doctor`.\n{said}")
        if reason:
            outcomes[worker.pending.popleft()] = Outcome(None, reason, said)
        waiting.extendleft(reversed(worker.pending))
