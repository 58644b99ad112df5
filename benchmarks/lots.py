"""A synthetic lot of 200 diodes with three broken files: is its distribution recovered, and at what cost?"""

import json
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import ROOT, Context, Row, at_most
from orchestrator.arrays import Floats
from orchestrator.spice.installation import program_path
from scripts.make_lot import NAMES, VOLTS, write_lot

DEVICES = 200
SEPARATE = 10  # commands timed, to estimate the cost of one for each device
DRAWS = 4000


def monte_carlo_currents(folder: Path, volts: Floats, draws: int) -> Floats:
    """One row of currents for each instance of a diode lot's montecarlo.lib, from plain `ngspice -b`."""
    lines = ["* draws", ".include montecarlo.lib", ".options reltol=1e-6 gmin=1e-15", ".temp 25"]
    lines += ["Vall a 0 0", *(f"V{k} a a{k} 0\nX{k} a{k} 0 diode_fit_mc" for k in range(100))]
    lines += [".control", "set num_threads=1", "set appendwrite", "set wr_singlescale", "setseed 1"]
    step = volts[1] - volts[0]
    lines += [f"repeat {draws // 100}", "reset", f"dc Vall {volts[0]} {volts[-1] + step / 2} {step}"]
    lines += ["wrdata draws.txt " + " ".join(f"i(V{k})" for k in range(100)), "destroy all"]
    (folder / "draws.cir").write_text("\n".join([*lines, "end", "quit", ".endc", ".end", ""]))
    subprocess.run([program_path(), "-b", "-n", "draws.cir"], cwd=folder, capture_output=True, timeout=120)
    table = np.loadtxt(folder / "draws.txt")[:, 1:].reshape(-1, len(volts), 100)
    return np.vstack(table.transpose(0, 2, 1))


def run(context: Context) -> Iterator[Row]:
    data, out = context.scratch / "diodes", context.scratch / "lot"
    truth, broken = write_lot(data, DEVICES)
    job = (ROOT / "data" / "jobs" / "lot.toml").read_text().replace("../synthetic/lot", "diodes")
    (context.scratch / "lot.toml").write_text(job)
    together = context.timed("lot", "lot.toml", "--out", out, "--overwrite")
    result = json.loads((out / "result.json").read_text())
    shutil.copyfile(out / "lot.png", context.out / "lot.png")

    named = sorted(result["left_out"])
    yield Row("devices left out", ", ".join(named), ", ".join(broken), named == sorted(broken))
    # Against the devices that were drawn: their own mean is 0.07 sigma from the distribution's by chance.
    points = np.array(list(truth.values()))
    sigma = points.std(axis=0, ddof=1)
    typical = [result["parameters"][name] for name in NAMES]
    mean = np.array([np.log(typical[0]), typical[1], np.log(typical[2])])
    found = np.array([result["distributions"][name]["sigma"] for name in NAMES])
    correlation = np.array([[result["correlations"][a][b] for b in NAMES] for a in NAMES])
    yield at_most("worst error of a mean", np.max(np.abs(mean - points.mean(axis=0)) / sigma), 0.05, "sigma")
    yield at_most("worst error of a sigma", 100 * np.max(np.abs(found / sigma - 1)), 3, "%")
    yield at_most("worst error of a correlation", np.max(np.abs(correlation - np.corrcoef(points.T))), 0.03)

    measured = np.log([np.loadtxt(data / f"{name}.csv", delimiter=",", skiprows=3)[:, 1] for name in truth])
    ratio = np.log(monte_carlo_currents(out, VOLTS, DRAWS)).std(axis=0) / measured.std(axis=0, ddof=1)
    name = f"sigma of ln I, {DRAWS} draws in ngspice against the files, worst bias"
    yield at_most(name, 100 * np.max(np.abs(ratio - 1)), 10, "%")

    separate = []
    for device in list(truth)[:SEPARATE]:
        (context.scratch / "one.toml").write_text(job.replace("{device}", device))
        separate.append(context.timed("fit", "one.toml", "--out", "one", "--overwrite"))
    yield Row(f"lot of {DEVICES}", f"{together:.3g} sweeps, {result['simulations']} simulations")
    yield Row(f"one separate command, mean of {SEPARATE}", f"{np.mean(separate):.3g} sweeps")
    name = f"lot over {DEVICES} separate commands (estimated from {SEPARATE})"
    yield at_most(name, together / (DEVICES * np.mean(separate)), 0.2)
