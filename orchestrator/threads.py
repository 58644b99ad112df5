"""What runs beside the caller's own thread, and what is kept from doing so."""

import contextlib
import contextvars
import importlib
import sys
import threading
from collections.abc import Iterator, Sequence

from threadpoolctl import threadpool_limits

_TURN = 2e-4  # s. At Python's own 5 ms, workers would wait that long whenever another thread computes.
_limited = contextvars.ContextVar("limited", default=False)
_loading = threading.Lock()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS threads would fight the workers for the cores, and their sums differ from one count to another.

    Enter it before starting threads: looking for the libraries can deadlock with an import in another one.
    """
    if _limited.get():
        yield
        return
    with _loading:  # which another thread's fit may be at
        limits = threadpool_limits(1)
    with limits:
        token = _limited.set(True)
        try:
            yield
        finally:
            _limited.reset(token)


@contextlib.contextmanager
def short_turns() -> Iterator[None]:
    """Threads hand over quickly, so that the one that feeds the workers is not kept waiting."""
    before = sys.getswitchinterval()
    if before < 2 * _TURN:  # whoever has set that will put it back
        yield
        return
    sys.setswitchinterval(_TURN)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


@contextlib.contextmanager
def importing(modules: Sequence[str]) -> Iterator[None]:
    """Import these while the body waits for its workers. One that fails does so again where it is used."""

    def load() -> None:
        with _loading, contextlib.suppress(Exception):
            for module in modules:
                importlib.import_module(module)

    if all(module in sys.modules for module in modules):
        yield
        return
    thread = threading.Thread(target=load, daemon=True)
    with one_blas_thread(), short_turns():
        thread.start()
        try:
            yield
        finally:
            thread.join()
