"""What is particular to each method, mostly against the paper's definitions."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from orchestrator.learned import ACTIVATIONS, Options, Transforms, synthetic_sweep, train
from orchestrator.learned.gmls import Gmls
from orchestrator.learned.perceptron import Perceptron

X = np.sort(np.random.default_rng(0).uniform(-1, 1, 40))


def test_the_papers_spline_is_the_natural_one_with_linear_ends(junction):
    v, between = np.linspace(0, 0.9, 15), np.linspace(0, 0.9, 200)
    model = train(v, junction(v), Options("spline", constrained=False, tolerance=1e-12))
    natural = CubicSpline(v, junction(v), bc_type="natural")
    assert model.current(between) == pytest.approx(natural(between), rel=1e-9, abs=1e-18)
    assert model.current(2.9) == pytest.approx(natural(0.9) + 2 * natural(0.9, 1))


def test_thinning_meets_its_tolerance_or_says_that_it_does_not(junction):
    v = np.linspace(0.3, 1, 2000)
    thinned = train(v, junction(v), Options("spline", constrained=False))
    assert thinned.details["knots"] < 100
    assert thinned.current(v) == pytest.approx(junction(v), rel=1.01e-3, abs=0)
    assert not thinned.remarks
    for constrained in (True, False):
        capped = train(v, junction(v), Options("spline", constrained, tolerance=1e-6, max_knots=10))
        assert capped.details["knots"] == 10
        assert "10 knots do not reach the tolerance" in capped.remarks[-1]


@pytest.mark.parametrize("order", [1, 2, 3])
def test_gmls_reproduces_polynomials_and_extrapolates_linearly(order):
    polynomial = np.polynomial.Polynomial([0.3, -1.0, 2.0, 0.7][: order + 1])
    exact = Gmls(X, polynomial(X), np.ones_like(X), order, 2 * (order + 1))
    at = np.linspace(X[0], X[-1], 77)
    value, slope = exact(at)
    assert value == pytest.approx(polynomial(at), abs=1e-9)
    assert slope == pytest.approx(polynomial.deriv()(at), abs=1e-7)
    assert exact(X[-1:] + 2)[0] == pytest.approx(value[-1] + 2 * slope[-1])


def test_gmls_weights_by_the_papers_kernel():
    distance = np.abs(X - 0.1)
    kernel = np.maximum(1 - distance / np.sort(distance)[6], 0) ** 4
    _, slope, value = np.polyfit(X - 0.1, np.exp(3 * X), 2, w=np.sqrt(kernel))
    found = Gmls(X, np.exp(3 * X), np.ones_like(X), 2, 6)(np.array([0.1]))
    assert np.ravel(found) == pytest.approx([value, slope], rel=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_reported_gmls_gap_is_the_real_one(order, junction):
    v, at = np.linspace(0.5, 1, 60), np.random.default_rng(0).uniform(0.5, 1, 3000)
    model = train(v, junction(v), Options("gmls", constrained=False, order=order))
    exact, _ = Gmls(v, junction(v), np.ones_like(v), order, 2 * (order + 1))(at)
    gap = np.abs(model.current(at) / exact - 1).max()
    assert model.details["gap_max"] == pytest.approx(gap, rel=0.3)
    assert gap < 5e-3


@pytest.mark.parametrize("order", [1, 3])
def test_constrained_gmls_of_the_other_orders(order, sweep, from_sweep):
    model = from_sweep("gmls", order=order)
    clear = np.abs(sweep.truth) > 100 * sweep.floor
    assert model.current(sweep.v[clear]) == pytest.approx(sweep.truth[clear], rel=0.04, abs=0)
    assert model.details["gap_median"] < 3e-3


def test_the_transforms_have_the_papers_constants():
    transforms = Transforms.of([-125, 0.8], [-1.5e-6, 35e-3], floor=2e-11)
    assert (transforms.voltage.forward, transforms.voltage.reverse) == (0.1, 15.625)
    assert transforms.voltage([-125, 0, 0.8]) == pytest.approx([-8, 0, 8])
    i = np.array([-1e-5, -1e-10, 0, 5e-11, 1e-10, 1e-1])
    assert transforms.current(i) == pytest.approx([-8, -1, 0, 0.5, 1, 8])
    assert transforms.current.inverse(transforms.current(i)) == pytest.approx(i, rel=1e-12, abs=0)


@pytest.mark.parametrize("activation", ACTIVATIONS)
def test_the_networks_gradient_matches_differences(activation):
    random = np.random.default_rng(0)
    weights = tuple(random.normal(size=shape) for shape in ((1, 3), (3, 3), (3, 1)))
    biases = tuple(random.normal(size=size) for size in (3, 3, 1))
    network = Perceptron(activation, weights, biases)
    by_weight, by_bias = network.gradients(X)
    for part, gradient in zip((*weights, *biases), (*by_weight, *by_bias), strict=True):
        before = network(X)
        part.flat[-1] += 1e-7
        assert (network(X) - before) / 1e-7 == pytest.approx(gradient.reshape(X.size, -1)[:, -1], abs=1e-5)


def test_the_papers_network_needs_its_transforms(sweep, from_sweep):
    clear = np.abs(sweep.truth) > 10 * sweep.floor
    good = from_sweep("network", False, nonnegative=True).current(sweep.v)
    assert np.sqrt(np.mean(np.log10(good[clear] / sweep.truth[clear]) ** 2)) < 0.02
    bad = from_sweep("network", False, transforms="none").current(sweep.v)
    assert np.min(np.sign(sweep.v) * bad) < -10 * sweep.floor
    assert np.diff(bad).min() < 0


def test_a_network_that_is_too_small_says_so(from_sweep):
    assert "The network misses" in from_sweep("network", neurons=1).remarks[-1]
    assert not from_sweep("network").remarks


def test_the_synthetic_sweep_is_like_the_papers(sweep):
    assert (sweep.v.size, sweep.v[0], sweep.v[-1]) == (9682, -125, 0.8)
    assert set(np.round(np.diff(sweep.v), 6)) == {0.01, 0.02}
    assert sweep.truth[[0, -1]] == pytest.approx([-1.5e-6, 35e-3], rel=0.1, abs=0)
    assert np.all(np.diff(sweep.truth) > 0)
    assert "synthetic" in sweep.label
    assert np.array_equal(sweep.i, synthetic_sweep().i)
    assert not np.array_equal(sweep.i, synthetic_sweep(seed=1).i)


@pytest.mark.parametrize("method", ["spline", "gmls", "network"])
def test_a_last_reading_that_noise_has_levelled_leaves_no_corner(method, junction):
    v = np.arange(1, 101) * 0.01
    i = junction(v)
    i[-1] = 1.001 * i[-2]
    fine = np.arange(0.9, 1.1, 2e-4)
    slope = np.diff(train(v, i, Options(method)).current(fine)) / 2e-4
    assert np.abs(np.diff(slope)).max() < 0.05 * np.median(slope)


def test_a_network_may_be_as_sharp_as_its_data(junction):
    v = np.linspace(8, 9.1, 221)
    i = 1e-7 * v + junction(v - 8.9, slope=0.003) + 1e-12
    assert np.median(np.abs(train(v, i, Options("network")).current(v) / i - 1)[v > 8.9]) < 0.05
