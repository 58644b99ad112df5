"""power_fet in ngspice, under default options."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from orchestrator.models import catalogue
from orchestrator.models.guesses import _power_law as law
from orchestrator.models.heating import ladder, with_heating
from orchestrator.planning.analyses.datasheet import FigureSetup
from orchestrator.spice.benches.bench import Conditions
from orchestrator.spice.installation import program_path
from orchestrator.spice.runners.runner import Task, simulate
from orchestrator.workflows.lean import Lean
from tests.support import currents, dc_bench

# Every term is at work: a superjunction's steps, a cascode's Cgs, and a threshold that shifts.
VALUES = {"cgd1": 1e-9, "vgd1": 20.0, "wgd1": 1.0, "cgdh": 1e-11, "cgdon": 1e-9, "cds2": 2e-8, "vds2": 28.0}
VALUES |= {"wds2": 0.3, "cgson": 5e-10, "kgsx": 1.0, "dvto": 0.5, "dibl": 1.0, "kvf": 0.05, "tt": 2e-8}
VALUES |= {"bv": 650.0, "trd2": 0.4, "trev2": 0.3}
CARD = catalogue.entry("power_fet").card().with_values(VALUES)
ALL = {**CARD.defaults, **VALUES}
TEST = {"supply": 400.0, "current": 20.0, "start": -3.0, "gate_current": 1e-3}


def figure(kind, output, **inputs):
    stated = {"figure": kind, **{name: str(value) for name, value in TEST.items()}, "gate": "12"}
    return FigureSetup(CARD, Conditions(25.0), {}, stated).bench(inputs, [output])


@pytest.mark.parametrize("celsius", [-40.0, 150.0])
def test_the_first_guess_has_the_subcircuit_s_currents(pool, celsius):
    vg, vd = (v.ravel() for v in np.meshgrid([-4.0, 0, 3, 5, 12], [-5.0, -1, -0.1, 0.3, 4, 20, 400]))
    found = currents(pool, CARD, {}, {"vg": vg, "vd": vd}, "id", temperature=celsius, floor=1e-5)
    np.testing.assert_allclose(
        found, law.current(ALL, vg, vd, law.warmth(ALL, celsius)), rtol=5e-3, atol=3e-3
    )


def test_and_its_charges_as_meters_read_them(pool):
    vd, charges = np.array([0, 3, 19, 27.8, 35, 300, 600]), np.linspace(0, 80e-9, 17)
    for kind, pairs in (("ciss", "gs gd"), ("coss", "ds gd"), ("crss", "gd")):
        [[found]] = simulate(pool, [Task(figure(kind, "c", vd=vd))], kind)
        np.testing.assert_allclose(found, law.capacitance(ALL, pairs, 0 * vd, vd), rtol=3e-3)
    [[found]] = simulate(pool, [Task(figure("charge", "vg", qg=charges))], "charge")
    np.testing.assert_allclose(found, law.gate_voltage(ALL, charges, TEST, np.zeros(1))[0], atol=0.06)


def test_half_a_card_gives_what_the_whole_does_and_is_not_run_twice(pool):
    benches = [
        dc_bench(CARD, {"vg": [0, 6, 12], "vd": [-2, 5, 1]}, ["id"], floor=1e-5),
        figure("coss", "c", vd=np.array([0.0, 50])),
        figure("ron", "ron", tj=np.array([-25.0, 25, 150])),
    ]
    lean, tasks = Lean(pool), [Task(bench, {"rd": 0.05, "cds": 1e-10}) for bench in benches]
    for half, whole in zip(lean.run(tasks), pool.run(tasks), strict=True):
        np.testing.assert_allclose(half.data, whole.data, rtol=1e-4)
    again = lean.run([replace(task, values={"rd": 0.05, "cds": 2e-10}) for task in tasks])
    assert [bool(one.cpu_seconds) for one in again] == [False, True, False]


def solved(folder, card, circuit, commands):
    """What ngspice prints, with neither gmin nor source stepping to help it."""
    deck = f"*\n{card.text()}\n{circuit}\n.control\noptran 1 0 0 0 0 0\n{commands}\n.endc\n.end\n"
    (folder / "deck.cir").write_text(deck)
    said = subprocess.run(
        [program_path(), "-b", "-n", "deck.cir"], cwd=folder, capture_output=True, text=True
    )
    return [float(line.split("=")[1]) for line in said.stdout.splitlines() if line.startswith("v(")]


@pytest.mark.parametrize(
    ("circuit", "low", "high"),
    [
        ("Vg g 0 12\nI1 0 d 20", 0.9, 1.3),
        ("Vg g 0 -4\nI1 d 0 20", -1.5, -0.9),
        ("Vg g 0 0\nI1 0 d 1m", 650, 700),
        ("Vg g 0 12\nV1 p 0 400\nX2 p h d power_fet_fit\nVh h d -4\nR1 p d 20", 0.9, 1.3),
    ],
    ids=["on", "diode", "breakdown", "half-bridge"],
)
def test_an_operating_point_needs_no_stepping(tmp_path, circuit, low, high):
    [volts] = solved(tmp_path, CARD, f"X1 d g 0 power_fet_fit\n{circuit}", "op\nprint v(d)")
    assert low < volts < high


def test_the_ladder_has_the_impedance_of_its_foster_stages():
    foster, s = [(0.1, 1e-5), (0.2, 3e-4), (0.2, 3e-4), (0.3, 1e-2), (0.4, 2.0)], 1j * np.geomspace(0.01, 1e7)
    impedance = 0 * s
    for resistance, capacity in reversed(ladder(foster)):
        impedance = 1 / (s * capacity + 1 / (resistance + impedance))
    np.testing.assert_allclose(impedance, sum(r / (1 + s * tau) for r, tau in foster), rtol=1e-6)


def test_with_thermal_pins_it_is_the_plain_card_at_the_temperature_of_its_own_losses(tmp_path):
    drive = "Vg g 0 12\nI1 0 d 25"
    heated = f"X1 d g 0 tj tc power_fet_fit_thermal\nVcase tc 0 60\n{drive}"
    card = with_heating(CARD, [(0.3, 1e-3), (0.5, 1e-2)])
    volts, junction = solved(tmp_path, card, heated, "optran 1 1 10 0 0 0\nop\nprint v(d) v(tj)")
    assert junction == pytest.approx(60 + 0.8 * 25 * volts, rel=2e-3)
    plain = f"X1 d g 0 power_fet_fit\n{drive}\n.temp {junction}"
    assert solved(tmp_path, CARD, plain, "op\nprint v(d)") == pytest.approx([volts], rel=2e-3)
