"""The shipped Verilog-A against equation 1 of the paper, in ngspice."""

import subprocess

import numpy as np
import pytest

from orchestrator.models import catalogue
from orchestrator.spice.installation import program_path
from tests.support import currents

BETA, VK, VTH, K = 12.0, 1.5, 1.4, 0.75
VALUES = {"beta": BETA, "vk": VK, "vth": VTH, "k": K}


def drain_current(pool, vg, vd, **changes):
    vg, vd = np.broadcast_arrays(vg, vd)
    return currents(pool, "wbg_mosfet", VALUES | changes, {"vg": vg, "vd": vd}, "id")


def test_it_is_the_papers_equation(pool):
    u, vd = 4 - VTH, np.linspace(0.001, 10, 60)
    vst = K * u

    def triode(v):
        return BETA * VK * (v - VK * np.log((VK + u) / (VK + u - v)))

    first, second = BETA * VK * (1 - VK / (VK + u - vst)), -BETA * VK**2 / (VK + u - vst) ** 2
    b = -second / first / 2
    a = b + first / triode(vst)
    saturated = triode(vst) * (1 + a * (vd - vst)) / (1 + b * (vd - vst))
    expected = np.where(vd < vst, triode(np.minimum(vd, vst)), saturated)
    np.testing.assert_allclose(drain_current(pool, 4.0, vd), expected, rtol=1e-6)


@pytest.mark.parametrize("vg", [1.6, 3.0, 6.0])
def test_current_and_two_derivatives_are_continuous_at_saturation(pool, vg):
    vst = K * (vg - VTH)
    x = np.arange(1, 9) * vst * 2e-3
    below, above = (
        np.polynomial.Polynomial.fit(side * x, drain_current(pool, vg, vst + side * x), 4) for side in (-1, 1)
    )
    for order, tolerance in enumerate([1e-7, 1e-5, 2e-3]):
        assert below.deriv(order)(0) == pytest.approx(above.deriv(order)(0), rel=tolerance, abs=0)


def test_drain_and_source_swap_roles_below_zero(pool):
    vd = np.linspace(0.1, 5, 20)
    np.testing.assert_allclose(drain_current(pool, 3 - vd, -vd), -drain_current(pool, 3.0, vd), rtol=1e-6)
    assert abs(drain_current(pool, [1.0, VTH, 4.0], [5.0, 5.0, 0.0])).max() < 1e-12


def test_the_p_channel_is_the_mirror_image(pool):
    vd = np.linspace(-1, 5, 7)
    np.testing.assert_allclose(
        drain_current(pool, -3.0, -vd, type=-1), -drain_current(pool, 3.0, vd), rtol=1e-6
    )


def test_it_switches_an_inductive_load_in_a_transient(tmp_path):
    card = catalogue.entry("wbg_mosfet").card().with_values(VALUES)
    (tmp_path / "model.osdi").symlink_to(card.modules[0].osdi)
    (tmp_path / "switch.cir").write_text(
        f"* switch\n{card.text()}\n{card.instance('1', {'d': 'd', 'g': 'g', 's': '0'})}\n"
        "V1 supply 0 48\nR1 supply x 10\nL1 x d 1u\nC1 d 0 100p\nVg g 0 pulse(0 6 1u 10n 10n 2u 8u)\n"
        ".control\nset num_threads=1\npre_osdi model.osdi\ntran 2n 7u\n"
        "wrdata out.txt v(d)\nquit\n.endc\n.end\n"
    )
    subprocess.run([program_path(), "-b", "-n", "switch.cir"], cwd=tmp_path, capture_output=True, check=True)
    time, drain = np.loadtxt(tmp_path / "out.txt").T
    assert time[-1] == pytest.approx(7e-6, rel=1e-6)
    assert 0 < np.interp(2.9e-6, time, drain) < 0.5
    assert drain[-1] == pytest.approx(48, rel=0.01)
    assert drain.min() < 0  # the ringing drove it through negative Vds
