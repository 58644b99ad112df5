"""Notes, warnings and a progress bar on standard error."""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.console import Console

from orchestrator.api.observer import Observer, Progress

if TYPE_CHECKING:
    from rich import progress as bars

_LINE_EVERY = 10.0  # seconds, where there is no terminal to draw on


class _Terminal(Observer):
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True, emoji=False)
        self.bar: bars.Progress | None = None
        self._last_line = time.monotonic()

    def note(self, text: str) -> None:
        self._console.print(text)

    def warn(self, text: str) -> None:
        self._console.print(f"warning: {text}", style="yellow")

    def progress(self, progress: Progress) -> None:
        best = f"best error {progress.best:.4g}" if math.isfinite(progress.best) else ""
        if self._console.is_terminal:
            if self.bar is None:
                self.bar = self._new_bar()
                self.bar.add_task(progress.stage, total=progress.budget, best=best)
                self.bar.start()
            self.bar.update(
                self.bar.task_ids[0], description=progress.stage, completed=progress.trials, best=best
            )
        elif time.monotonic() - self._last_line > _LINE_EVERY:
            self._last_line = time.monotonic()
            self.note(f"{progress.stage}: {progress.trials} of at most {progress.budget}  {best}")

    def _new_bar(self) -> "bars.Progress":
        from rich import progress as bars

        return bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TextColumn("{task.completed} of at most {task.total}  {task.fields[best]}"),
            bars.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=4,
        )


@contextlib.contextmanager
def watching() -> Iterator[Observer]:
    """An observer for the terminal."""
    terminal = _Terminal()
    try:
        yield terminal
    finally:
        if terminal.bar:
            terminal.bar.stop()
