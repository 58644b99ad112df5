"""The floor, the offset, and what is left out."""

import numpy as np
import pytest

from orchestrator.errors import InputError
from orchestrator.learned import Options, train

V = np.linspace(0, 1, 101)


def test_clean_data_has_no_offset_and_loses_nothing(junction):
    model = train(V, junction(V))
    assert model.offset == 0
    assert model.current(V[1:]) == pytest.approx(junction(V[1:]), rel=5e-3, abs=0)
    assert not any("left out" in remark for remark in model.remarks)


@pytest.mark.parametrize("offset", [-3e-8, 3e-8])
@pytest.mark.parametrize("start", [-1.0, 0.0, 0.1])
def test_floor_and_offset_are_found(junction, offset, start):
    v = np.linspace(start, 1, 600)
    model = train(v, junction(v) + offset + 1e-9 * np.random.default_rng(0).standard_normal(v.size))
    assert model.floor == pytest.approx(1e-9, rel=0.3, abs=0)
    assert model.offset == pytest.approx(offset, rel=0.03, abs=0)
    assert model.current(0.4) == pytest.approx(junction(0.4), rel=0.1, abs=0)


def test_a_given_floor_and_offset_are_used(junction):
    model = train(V, junction(V) + 1e-6, Options(floor=1e-9, offset=1e-6))
    assert (model.floor, model.offset) == (1e-9, 1e-6)
    assert model.current(0.45) == pytest.approx(junction(0.45), rel=0.01, abs=0)


def test_reverse_saturation_is_not_taken_for_an_offset(junction):
    v = np.linspace(-10, -1, 50)
    model = train(v, junction(v, 1e-6) + 1e-9 * np.random.default_rng(0).standard_normal(v.size))
    assert model.current(v) == pytest.approx(np.full(v.size, -1e-6), rel=0.01, abs=0)
    assert any("no forward bias" in remark for remark in model.remarks)


def test_a_coarse_forward_meter_does_not_hide_a_fine_reverse_one(junction):
    v = np.concatenate([[-20, -10, -5, -1], np.linspace(0, 1, 21)])
    i = np.where(v < 0, 1e-10 * v, np.round(junction(v), 5) + 1e-5)
    model = train(v, i)
    assert (model.offset, model.details["reverse_offset"]) == (pytest.approx(1e-5), 0)
    assert model.current(-10.0) == pytest.approx(-1e-9, rel=0.02, abs=0)
    assert model.current(0.3) < 1e-7


@pytest.mark.parametrize(("where", "factor"), [(1, 0.01), (40, 50), (60, 0.02), (50, 1.25), (100, 30)])
def test_a_bad_reading_is_left_out(junction, where, factor):
    i = junction(V)
    i[where] *= factor
    model = train(V, i)
    assert model.current(V[where]) == pytest.approx(junction(V[where]), rel=0.05, abs=0)
    assert model.current(1.5) == pytest.approx(junction(1.5), rel=0.3)


def test_readings_at_the_current_limit_are_left_out(junction):
    model = train(V, np.minimum(junction(V), 1e-3))
    assert model.current(1.0) > 4e-3
    assert any("current limit" in remark for remark in model.remarks)


def test_breakdown_caught_by_one_reading_is_kept(junction):
    v = np.concatenate([np.arange(-30.0, 0), V])
    i = junction(v) + 1e-7 * np.random.default_rng(0).standard_normal(v.size)
    i[0] = -1e-2
    model = train(v, i)
    assert model.current(-30.0) == pytest.approx(-1e-2, rel=0.05)
    assert model.current(-28.0) > -1e-6


@pytest.mark.parametrize(
    ("v", "i", "words"),
    [
        ([0, 1, 2, 3], [0, 1, 2], "two equally long columns"),
        ([0, 1, 2, 3], [0, 1, np.nan, 3], "reading 3 is 2.0 V, nan A"),
        ([0, 1, 1, 2], [0, 1, 2, 3], "3 different voltages"),
        ([], [], "0 different voltages"),
        ([0, 1, 2, 3], [1, 1, 1, 1], "every current is 1 A"),
        (["a", "b"], [0, 1], "must be numbers"),
        (V, -1e-12 * np.expm1(V / 0.04), "current into the anode is positive"),
        (V, np.random.default_rng(0).normal(0, 1e-9, V.size), "does not rise with the voltage"),
    ],
)
def test_unusable_data_is_refused(v, i, words):
    with pytest.raises(InputError, match=words):
        train(v, i)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"method": "splines"}, 'Did you mean "spline"'),
        ({"activation": "relu6"}, 'activation "relu6" is unknown'),
        ({"transforms": "x"}, "Choose from: i, none, vi"),
        ({"order": 4}, "order is 4; it must be a whole number from 1 to 3"),
        ({"layers": 3}, "layers is 3"),
        ({"neurons": 2.5}, "neurons is 2.5"),
        ({"max_knots": 1}, "max_knots is 1"),
        ({"seed": -1}, "seed is -1"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"floor": float("nan")}, "floor is nan"),
        ({"offset": float("inf")}, "offset is inf"),
        ({"constrained": "no"}, "true or false"),
        ({"nonnegative": 1}, "true or false"),
    ],
)
def test_bad_options_are_refused(choice, words):
    with pytest.raises(InputError, match=words):
        Options(**choice)


def test_a_bad_module_name_is_refused(from_sweep):
    with pytest.raises(InputError, match='"1n4148" cannot name a Verilog-A module'):
        from_sweep("spline").verilog_a("1n4148")


def test_noise_shows_as_zigzags_even_where_every_step_rises(junction):
    v = np.arange(1, 80) * 0.01
    clean = junction(v, saturation=1e-8)
    noisy = clean + 1e-9 * (-1) ** np.arange(v.size)
    assert (np.diff(noisy) > 0).all()
    assert 5e-10 < train(v, noisy).floor < 3e-9
    assert train(v, clean).floor < 1e-11
