"""Two services on loopback: one that only queues, and one that runs its jobs."""

import contextlib
import socket
import threading

import pytest

from orchestrator.service.desk import Desk
from orchestrator.service.server import Server, opened
from orchestrator.service.settings import Settings
from orchestrator.service.store import Store
from orchestrator.service.supervisor import Supervisor
from tests.service.calls import client_of


@contextlib.contextmanager
def answering(server):
    thread = threading.Thread(target=server.answer)
    thread.start()
    try:
        with client_of(server) as client:
            yield client
    finally:
        server.desk.closing = server.should_exit = True
        thread.join()


@pytest.fixture
def held():
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def idle(tmp_path, held):
    """Makes a client of a service with these settings, whose jobs stay in the queue."""

    def make(**flags):
        settings = Settings(tmp_path / "store", **flags)
        store = held(Store(settings.store, settings.max_queue))
        desk = Desk(settings, store, Supervisor(store, settings))
        return held(answering(Server(desk, held(socket.create_server(("127.0.0.1", 0))))))

    return make


@pytest.fixture
def live(tmp_path, held):
    """The same, for a service that runs them."""
    return lambda **flags: held(
        answering(held(opened(Settings(tmp_path / "store", port=0, workers=1, **flags))))
    )
