"""What every constrained method promises."""

import numpy as np
import pytest

from orchestrator.learned import METHODS, Options, train

pytestmark = pytest.mark.parametrize("method", METHODS)


def decades(model, v, truth):
    return np.sqrt(np.mean(np.log10(model.current(v) / truth) ** 2))


def assert_physical(model):
    v = np.sinh(np.linspace(-13, 13, 20_000)) / 100
    i = model.current(v)
    assert np.all(np.diff(i) > 0)
    assert np.all(v * i > 0)
    assert abs(model.current(0.0)) < 1e-9 * model.current(0.01)


def test_the_synthetic_sweep_is_recovered_in_every_region(method, sweep, from_sweep):
    model = from_sweep(method)
    for region in (sweep.v < -118, (sweep.v > -118) & (sweep.v < 0), sweep.v > 0):
        chosen = region & (np.abs(sweep.truth) > 10 * sweep.floor)
        assert decades(model, sweep.v[chosen], sweep.truth[chosen]) < 0.02
    assert model.floor == pytest.approx(sweep.floor, rel=0.5, abs=0)
    assert_physical(model)


def test_neither_derivative_jumps(method, from_sweep):
    """Across a jump, the change between neighbours would not shrink with the step."""
    model = from_sweep(method)

    def largest_changes(v):
        slope = np.diff(np.log(np.diff(model.current(v)) / np.diff(v)))
        return np.abs(slope).max(), np.abs(np.diff(slope)).max()

    for low, high in ((-127, -123), (-1, 1.2)):
        coarse, fine = (largest_changes(np.linspace(low, high, n)) for n in (4001, 16_001))
        assert fine[0] < coarse[0] / 3
        assert fine[1] < coarse[1] / 10


def test_far_outside_the_data_it_is_a_resistor(method, sweep, from_sweep):
    model = from_sweep(method)
    last_slope = (sweep.truth[-1] - sweep.truth[-2]) / (sweep.v[-1] - sweep.v[-2])
    slopes = np.diff(model.current([10, 1e3, 1e9])) / np.diff([10, 1e3, 1e9])
    assert slopes[0] == pytest.approx(slopes[1], rel=1e-9)
    assert 0.5 * last_slope < slopes[0] < 2 * last_slope


@pytest.mark.parametrize(
    ("saturation", "slope", "resistance", "top"),
    [(2e-6, 0.027, 0.02, 0.55), (1e-24, 0.055, 12.0, 3.3)],
    ids=["schottky", "led"],
)
def test_untidy_forward_data(method, junction, saturation, slope, resistance, top):
    random = np.random.default_rng(1)
    v = np.round(random.uniform(0, top, 3000), 3)
    truth = junction(v, saturation, slope, resistance)
    noise = 1e-4 * truth.max()
    i = truth * (1 + 0.01 * random.standard_normal(v.size)) + noise * (4 + random.standard_normal(v.size))
    i[::25] *= 10 ** random.uniform(-2, 2, i[::25].size)
    model = train(v, np.round(i / noise) * noise, Options(method))
    clear = truth > 10 * noise
    assert decades(model, v[clear], truth[clear]) < 0.015
    assert model.offset == pytest.approx(4 * noise, rel=0.15, abs=0)
    assert -model.current(-50.0) < noise
    assert any("no reverse bias" in remark for remark in model.remarks)
    assert_physical(model)


def test_a_zener_conducts_both_ways(method, junction):
    v = np.linspace(-5.8, 0.9, 400)
    truth = junction(v) - junction(-v - 5.1, 1e-6, 0.05, 5.0) + 1e-9 * v - 1e-6
    model = train(v, truth + 1e-9 * np.random.default_rng(2).standard_normal(v.size), Options(method))
    clear = np.abs(truth) > 1e-7
    assert decades(model, v[clear], truth[clear]) < 0.03
    assert_physical(model)


def test_a_few_clean_points_are_followed_between_them(method, junction):
    v, between = np.linspace(0.4, 1.1, 8), np.linspace(0.4, 1.1, 50)
    model = train(v, junction(v), Options(method))
    assert model.current(v) == pytest.approx(junction(v), rel=0.02, abs=0)
    assert decades(model, between, junction(between)) < 0.02
    assert 0.5e-12 < -model.current(-1.0) < 2e-12


def test_the_order_of_the_rows_does_not_matter(method, junction):
    random = np.random.default_rng(3)
    v = np.repeat(np.linspace(0.3, 0.9, 20), 3)
    i = junction(v) * (1 + 0.02 * random.standard_normal(v.size))
    order = random.permutation(v.size)
    options = Options(method, neurons=3)
    assert train(v, i, options).verilog_a("d") == train(v[order], i[order], options).verilog_a("d")
