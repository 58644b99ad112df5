"""Learned diodes: accuracy and build time, and table 1 of Aadithya et al. with its failures."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import pandas

import orchestrator
from benchmarks.harness import Context, Row, at_most
from orchestrator.learned import METHODS, synthetic_current, synthetic_sweep
from orchestrator.learned.synthetic import NOISE_FLOOR

BREAKDOWN = -115.0  # V
# Name: activation, neurons, transforms, non-negative weights.
TABLE_1 = {
    "M1-50-E": ("elu", 50, "none", True),
    "M1-50-S": ("sigmoid", 50, "none", True),
    "M1-50-S-neg": ("sigmoid", 50, "none", False),
    "M1-10-E-VI": ("elu", 10, "vi", True),
    "M1-10-E-VI-neg": ("elu", 10, "vi", False),
    "M1-10-T-VI": ("tanh", 10, "vi", True),
}
RECTIFIER = {"amplitude": 5, "frequency": 10, "load": 10e3}


def run(context: Context) -> Iterable[Row]:
    sweep, data = synthetic_sweep(), context.scratch / "synthetic_1n4148.csv"
    pandas.DataFrame({"v": sweep.v, "i": sweep.i}).to_csv(data, index=False)
    for method in METHODS:
        yield from _measured(context, method)
        yield from _synthetic(context, method, data)
    yield from _table_1(context, data)


def _failed(folder: Path) -> list[str]:
    checks = json.loads((folder / "result.json").read_text())["checks"]
    assert checks
    return [check["name"] for check in checks if check["state"] == "failed"]


def _decades(folder: Path, below: float = np.inf) -> float:
    """The RMS error against the noise-free current, wherever that is above the noise."""
    curves = pandas.read_csv(folder / "curves.csv")
    truth = synthetic_current(curves["v"])
    above = (np.abs(truth) > NOISE_FLOOR) & (curves["v"] < below)
    return float(np.sqrt(np.mean(np.log10(np.abs(curves["simulated"][above] / truth[above]) + 1e-30) ** 2)))


def _measured(context: Context, method: str) -> Iterator[Row]:
    file, out = context.data / "1n4148" / "1N4148.csv", context.scratch / f"1n4148-{method}"
    orchestrator.learn(file, method=method, out=out)
    # Against the readings as they are in the file: curves.csv has the meter's offset removed.
    readings, simulated = (
        orchestrator.read(file, device="diode")["i"],
        pandas.read_csv(out / "curves.csv")["simulated"],
    )
    error = np.median(np.abs(simulated / readings - 1)[readings > 1e-3])
    yield at_most(f"1N4148, {method}: median error above 1 mA", 100 * float(error), 3, "%")
    failed = _failed(out)
    yield Row(f"1N4148, {method}: failed checks", ", ".join(failed) or "none", "none", not failed)


def _synthetic(context: Context, method: str, data: Path) -> Iterator[Row]:
    out = context.scratch / f"synthetic-{method}"
    # An empty cache, so that the time includes compiling.
    with mock.patch.dict(os.environ, SPICEFIT_CACHE=str(context.scratch / "cold")):
        sweeps = context.timed("learn", data, "--method", method, "--out", out)
    (context.out / f"views-{method}.png").write_bytes((out / "views.png").read_bytes())
    yield at_most(f"synthetic sweep, {method}: RMS error", _decades(out), 0.05, "decades")
    yield at_most(f"synthetic sweep, {method}: in breakdown", _decades(out, BREAKDOWN), 0.05, "decades")
    yield at_most(f"synthetic sweep, {method}: whole `spicefit learn`", sweeps, 200, "sweeps")


def _table_1(context: Context, data: Path) -> Iterator[Row]:
    """The reference in the rectifier is the default spline, as nothing measured goes with this sweep."""
    for name, (activation, neurons, transforms, nonnegative) in TABLE_1.items():
        learned = orchestrator.learn(
            data,
            method="network",
            constrained=False,
            activation=activation,
            neurons=neurons,
            transforms=transforms,
            nonnegative=nonnegative,
            test_fraction=0,
            out=context.scratch / name,
        )
        (context.out / f"views-{name}.png").write_bytes((learned.folder / "views.png").read_bytes())
        try:
            validation = orchestrator.validate(
                learned,
                circuit="bridge-rectifier",
                reference=context.scratch / "synthetic-spline",
                settings=RECTIFIER,
                out=context.out / f"rectifier-{name}",
                overwrite=True,
            )
            error = float(validation.metrics["rms_error_percent"].iloc[0])
            rectifier = f"{error:.2g} % in the rectifier"
        except orchestrator.SimulatorError:
            error, rectifier = np.inf, "no convergence in the rectifier"
        failed = _failed(learned.folder)
        figure = (
            f"{_decades(learned.folder):.2g} decades; {rectifier}; fails {', '.join(failed) or 'no check'}"
        )
        if transforms == "none":
            yield Row(f"table 1, {name}", figure, "caught by a check", bool(failed))
        elif activation == "tanh":
            yield Row(f"table 1, {name}", figure, "at most 3 % in the rectifier", error <= 3)
        else:
            yield Row(f"table 1, {name}", figure)
