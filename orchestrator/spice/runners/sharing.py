"""Independent steps side by side on one runner, so that one simulates while another computes.

Each step has a thread. Only the caller's thread touches the runner, so Ctrl-C lands where it always does.
"""

import contextvars
import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from typing import Any

from orchestrator.spice.runners.runner import Outcome, Runner, Task
from orchestrator.threads import one_blas_thread, short_turns


@dataclass(frozen=True)
class _Request:
    tasks: Sequence[Task]
    engine: str | None
    answer: Future[list[Outcome]] = field(default_factory=Future)


class _Share:
    """The runner that the steps see."""

    def __init__(self) -> None:
        self.inbox: queue.SimpleQueue[_Request | None] = queue.SimpleQueue()  # None when a step has ended
        self._unanswered: list[_Request] | None = []
        self._lock = threading.Lock()

    def run(self, tasks: Sequence[Task], engine: str | None = None) -> list[Outcome]:
        request = _Request(tasks, engine)
        with self._lock:
            if self._unanswered is None:
                raise CancelledError
            self._unanswered = [*(one for one in self._unanswered if not one.answer.done()), request]
        self.inbox.put(request)
        return request.answer.result()

    def close(self) -> None:
        """Ends each step at its next simulation."""
        with self._lock:
            unanswered, self._unanswered = self._unanswered or [], None
        for request in unanswered:
            request.answer.cancel()


def side_by_side(runner: Runner, *steps: Callable[[Runner], Any]) -> list[Any]:
    """What each step returns. If some raise, the error is that of the first, as if they had run in turn."""
    share, results = _Share(), [Future[Any]() for _ in steps]

    def take(step: Callable[[Runner], Any], result: Future[Any]) -> None:
        try:
            result.set_result(step(share))
        except BaseException as error:  # noqa: BLE001 - it is raised again in the caller's thread
            result.set_exception(error)
        share.inbox.put(None)

    with one_blas_thread(), short_turns():
        try:
            for step, result in zip(steps, results, strict=True):
                within = contextvars.copy_context().run  # a step may have steps of its own
                threading.Thread(target=within, args=(take, step, result), daemon=True).start()
            _serve(share, runner, len(steps))
        finally:
            share.close()
    return [result.result() for result in results]


def _serve(share: _Share, runner: Runner, steps: int) -> None:
    while steps:
        arrived = [share.inbox.get(), *(share.inbox.get() for _ in range(share.inbox.qsize()))]
        requests = [one for one in arrived if one]
        steps -= len(arrived) - len(requests)
        for engine in dict.fromkeys(one.engine for one in requests):
            own = [one for one in requests if one.engine == engine]
            outcomes = iter(runner.run([task for one in own for task in one.tasks], engine))
            for one in own:
                one.answer.set_result([next(outcomes) for _ in one.tasks])
