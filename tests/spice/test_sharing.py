"""Steps that share a runner."""

import threading

import numpy as np
import pytest

from orchestrator.errors import InputError
from orchestrator.spice.runners.runner import Task, simulate
from orchestrator.spice.runners.sharing import side_by_side
from tests.spice.test_pool import wait_for
from tests.support import dc_bench


def sweeps(volts, engine=None):
    bench = dc_bench("diode", {"v": [volts]}, ["i"])
    return lambda runner: [
        simulate(runner, [Task(bench, {"rs": rs})] * 2, "test", engine)[1].item() for rs in (1.0, 10.0, 100.0)
    ]


def test_each_step_gets_what_it_would_alone(pool):
    steps = [sweeps(0.7), sweeps(0.8, "batch"), lambda runner: runner.run([]), sweeps(0.9)]
    for together, step in zip(side_by_side(pool, *steps), steps, strict=True):
        np.testing.assert_array_equal(together, step(pool))


def test_a_step_may_have_steps_of_its_own(pool):
    inner, outer = side_by_side(
        pool, lambda share: side_by_side(share, sweeps(0.7), sweeps(0.8)), sweeps(0.9)
    )
    assert [*inner, outer] == [sweeps(volts)(pool) for volts in (0.7, 0.8, 0.9)]


def test_the_error_is_that_of_the_first_step_that_has_one(pool):
    def late(runner):
        sweeps(0.7)(runner)
        raise InputError("late")

    with pytest.raises(InputError, match="late"):
        side_by_side(pool, sweeps(0.8), late, lambda _: 1 / 0)


def test_an_interrupt_ends_every_step():
    class Interrupted:
        def run(self, tasks, engine=None):
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        side_by_side(Interrupted(), sweeps(0.7), sweeps(0.8))
    wait_for(lambda: set(threading.enumerate()) <= before)
