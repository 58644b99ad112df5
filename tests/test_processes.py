"""The one supervisor under the pool, the farm and the service's jobs."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from benchmarks.loopback import until
from benchmarks.service import alive
from orchestrator.processes import Child

PROGRAM = """
import pathlib, pickle, subprocess, sys, time
from orchestrator.processes import Parent

def main(*arguments):
    parent = Parent(tidy=pathlib.Path("tidied").touch)
    print("begun", file=sys.stderr)
    parent.send((arguments, pickle.loads(parent.receive()), subprocess.Popen(["sleep", "60"]).pid))
    time.sleep(60)
"""


@pytest.fixture
def family(tmp_path, monkeypatch):
    """A child that hangs, and a process that it has started."""
    (tmp_path / "hanging_child.py").write_text(PROGRAM)
    monkeypatch.syspath_prepend(tmp_path)
    arguments = ("it's", float("inf"), None)
    child = Child(
        "hanging_child:main", *arguments, environment=os.environ, folder=tmp_path, log=tmp_path / "log"
    )
    child.send("hello")
    *heard, grandchild = child.connection.recv()
    assert heard == [arguments, "hello"]
    yield child, psutil.Process(grandchild)
    child.close()


def test_killing_ends_the_whole_group_and_may_be_repeated(family, tmp_path):
    child, grandchild = family
    assert child.alive and os.getsid(child.pid) == child.pid
    assert child.kill() == child.kill() == -signal.SIGKILL
    assert not psutil.pid_exists(child.pid)
    until(lambda: not alive(grandchild))
    child.send("unheard")
    assert (tmp_path / "log").read_text() == "begun\n"


def test_a_child_tidies_and_ends_its_group_when_the_pipe_closes(family, tmp_path):
    child, grandchild = family
    child.connection.close()
    until(lambda: not child.alive and not alive(grandchild))
    assert (tmp_path / "tidied").exists()


def test_a_childs_memory_is_its_own_and_not_its_parents():
    ballast = b"x" * 200 * 2**20
    program = "from orchestrator.processes import peak_memory; print(peak_memory())"
    assert 2**20 < int(subprocess.check_output([sys.executable, "-c", program])) < len(ballast) / 2
