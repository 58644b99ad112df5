"""Child processes that run one function of ours, talk over a pipe, and never outlive their parent.

They are plain subprocesses rather than `multiprocessing` children, so a user's script needs no `__main__`
guard. Each leads a session of its own: Ctrl-C goes to the parent alone, and whatever the child has started,
such as ngspice or a compiler, is ended with it.
"""

import contextlib
import json
import os
import queue
import resource
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

from orchestrator.collector import RARE_COLLECTION
from orchestrator.errors import SpicefitError


class Child:
    """The parent's side. `main` is `module:function`, and is called with `arguments`, which go as JSON.

    The child prints to the end of `log`, or else where the parent does.
    """

    def __init__(
        self,
        main: str,
        *arguments: str | float | None,
        environment: Mapping[str, str],
        folder: Path | None = None,
        log: Path | None = None,
    ) -> None:
        module, function = main.split(":")
        # The child imports what the parent would, whichever folder it works in.
        paths = [*(str(Path(path).absolute()) for path in sys.path), str(Path(__file__).parents[1])]
        program = f"import gc, json, sys; gc.set_threshold({RARE_COLLECTION}); sys.path[:] = {paths!r}\n"
        program += f"from {module} import {function}\n"
        program += f"{function}(*json.loads({json.dumps(arguments)!r}))"
        self._reaping = threading.Lock()
        self.connection, theirs = Pipe()
        with theirs, log.open("ab") if log else contextlib.nullcontext() as output:
            self._process = subprocess.Popen(
                [sys.executable, "-c", program, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self.pid = self._process.pid

    def fileno(self) -> int:
        return self.connection.fileno()

    @property
    def alive(self) -> bool:
        with self._reaping:
            return self._process.poll() is None

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # a dead child shows when it is read
            self.connection.send(message)

    def kill(self) -> int:
        """End the child's group and return its exit status. Any thread may call this, and more than once."""
        with self._reaping:
            if self._process.returncode is None:  # once reaped, its number may be another's
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(self.pid, signal.SIGKILL)
            return self._process.wait()

    def close(self, grace: float = 0.0) -> int:
        """`kill`, and close the pipe. With `grace`, the child first has so many seconds to end by itself."""
        if grace:
            self.connection.close()
            with self._reaping, contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(grace)
        status = self.kill()
        self.connection.close()
        return status


class Parent:
    """The child's side. When the parent closes the pipe or dies, `tidy` is called and the group ends."""

    def __init__(self, tidy: Callable[[], object] = lambda: None) -> None:
        self.connection = Connection(int(sys.argv[1]))
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        # A thread, so that the parent's end is noticed even while ngspice hangs.
        self._listener = threading.Thread(target=self._listen, args=(tidy,), daemon=True)
        self._listener.start()

    def receive(self) -> bytes:
        """The next message. It is left encoded, since unpickling may import modules, and may fail."""
        return self._inbox.get()

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # the parent has gone, and the listener is ending this process
            self.connection.send(message)

    def await_end(self) -> None:
        self._listener.join()

    def _listen(self, tidy: Callable[[], object]) -> None:
        try:
            with contextlib.suppress(EOFError, OSError):
                while True:
                    self._inbox.put(self.connection.recv_bytes())
            tidy()
        finally:
            os.killpg(0, signal.SIGKILL)


def peak_memory() -> int:
    """Of this process, in bytes. On Linux, `getrusage` would begin at the size of its parent."""
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_bytes().split(b"VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def for_parent(error: Exception) -> Exception:
    """A child's error as the parent raises it again. A bug goes as text: it may not bear pickling."""
    if isinstance(error, SpicefitError):
        return error
    return RuntimeError(f"in a worker:\n{''.join(traceback.format_exception(error))}")
