"""A sweep solves exactly the biases that were asked for, in an order that Newton's method can follow."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.spice.benches.paths import path_through
from tests.support import currents, dc_bench

GRID = np.mgrid[-3:-0.1:30j, 0:20:201j].reshape(2, -1)
LEVELS = st.sampled_from([-20.0, -1.0, 0.0, 1e-9, 0.1, 0.7, 3.0])


@given(st.lists(st.tuples(LEVELS, LEVELS, LEVELS), min_size=1, max_size=30), st.integers(1, 3), st.booleans())
def test_a_path_visits_each_distinct_bias_once(rows, count, scattered):
    biases = dict(zip(["vc", "ib", "vs"][:count], np.array(rows).T, strict=False))
    sweep, places = path_through(biases, scattered)
    assert len(sweep["vc"]) == len({row[:count] for row in rows})
    assert all(np.array_equal(sweep[name][places], biases[name]) for name in biases)


@pytest.mark.parametrize("seed", range(3))
def test_a_path_through_a_scattered_sample_does_not_leap_across_the_gate_range(seed):
    vg, vd = GRID[:, np.random.default_rng(seed).choice(GRID.shape[1], 300, replace=False)]
    sweep = path_through({"vg": vg, "vd": vd}, scattered=True)[0]
    assert np.abs(np.diff(sweep["vg"])).max() < 1.2
    assert np.abs(np.diff(np.arcsinh(sweep["vd"]))).max() < 1.0


def test_even_steps_need_only_their_ends_in_the_table():
    bench = dc_bench("asmhemt", {"vg": GRID[0], "vd": GRID[1]}, ["id"])
    assert len(bench.source("d") + bench.source("g")) < 3 * GRID.shape[1]  # characters


@pytest.mark.parametrize(
    "forced",
    [
        np.linspace(-1, 1, 41),
        np.linspace(0, 1, 41) + 1e-9 * np.arange(41) ** 2,
        np.linspace(0, 1, 2000) + 1e-14 * np.arange(2000) ** 2,
        np.geomspace(1e-15, 1, 31),
    ],
    ids=["through zero", "slightly bent", "bent by less than rounding at each step", "decades"],
)
def test_ngspice_forces_the_very_voltages_that_were_asked_for(pool, forced):
    np.testing.assert_allclose(currents(pool, "diode", {"rs": 10}, {"v": forced}, "v"), forced, rtol=1e-11)
