import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.measurements import curves

SWEEP = np.linspace(0, 2, 21)


def family(steps):
    vd, vg = np.meshgrid(SWEEP, steps)
    return vd.ravel(), vg.ravel()


def as_sets(found):
    return {frozenset(rows.tolist()) for rows in found}


def by_value(values):
    return as_sets(np.flatnonzero(values == value) for value in set(values))


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("steps", "jitter"),
    [
        ([0, 1, 2], 0),
        ([0, 1, 2], 1e-4),
        ([0, 1, 2], 0.02),
        ([0.05, 0.1, 1.2], 2e-4),
        ([0], 1e-4),
        ([5], 5e-3),
        ([0.7, 0.701, 0.702], 0),
        ([0.001, 0.002, 10], 0),
        ([10, 10.05, 10.1], 1e-4),
    ],
)
def test_steps_are_told_from_jitter(steps, jitter, shuffled):
    random = np.random.default_rng(1)
    vd, vg = family(steps)
    order = random.permutation(len(vd)) if shuffled else np.arange(len(vd))
    vd, vg = vd[order], vg[order]
    found = curves({"vd": vd, "vg": vg + random.normal(0, jitter, len(vg))}, "vd", ["vg", "absent"])
    assert as_sets(found) == by_value(vg)


def test_jitter_that_flickers_in_the_last_digit_is_one_curve():
    vd, vg = family([1, 2])
    flicker = np.random.default_rng(2).choice([-1e-3, 0, 0, 1e-3], len(vg))
    assert as_sets(curves({"vd": vd, "vg": vg + flicker}, "vd", ["vg"])) == by_value(vg)


def test_small_held_currents_stay_apart():
    vc, ib = family([1e-9, 1e-8, 1e-6, 1e-4])
    noisy = ib * np.random.default_rng(3).normal(1, 1e-3, len(ib))
    assert as_sets(curves({"vc": vc, "ib": noisy}, "vc", ["ib"])) == by_value(ib)


@pytest.mark.parametrize("jitter", [0, 1e-3])
def test_curves_can_run_across_the_sweep(jitter):
    vd, vg = family([3, 2, 1, 0.5, 0])
    noisy = vd + np.random.default_rng(4).normal(0, jitter, len(vd))
    found = curves({"vd": noisy, "vg": vg}, "vg", ["vd"])
    assert as_sets(found) == by_value(vd)
    assert all(vg[rows].tolist() == [0, 0.5, 1, 2, 3] for rows in found)


@pytest.mark.parametrize(
    ("x", "sizes"),
    [
        (np.r_[SWEEP, SWEEP[::-1]], [21, 21]),
        (np.r_[SWEEP, SWEEP[-2::-1]], [21, 20]),
        (np.tile(SWEEP, 3), [21, 21, 21]),
        (np.tile(SWEEP, 2) + np.random.default_rng(5).normal(0, 1e-3, 42), [21, 21]),
        (np.repeat(SWEEP, 2), [21, 21]),
        (np.tile([0.0, 1.0], 3), [2, 2, 2]),
        (np.r_[-SWEEP[1:], SWEEP], [41]),
        (SWEEP + np.random.default_rng(6).normal(0, 0.08, 21), [21]),
        (np.random.default_rng(7).permutation(SWEEP), [21]),
    ],
)
def test_passes_follow_the_row_order(x, sizes):
    found = curves({"v": x}, "v", [])
    assert [len(rows) for rows in found] == sizes
    assert all((np.diff(x[rows]) > 0).all() for rows in found)


@given(st.lists(st.tuples(*[st.sampled_from([0.0, 1.0, 1.001]) | st.floats(-1e6, 1e6)] * 2), max_size=40))
def test_every_row_is_in_exactly_one_sorted_curve(points):
    vd, vg = np.array(points).reshape(-1, 2).T
    found = curves({"vd": vd, "vg": vg}, "vd", ["vg"])
    assert sorted(row for rows in found for row in rows) == list(range(len(points)))
    assert all(len(rows) and (np.diff(vd[rows]) >= 0).all() for rows in found)
