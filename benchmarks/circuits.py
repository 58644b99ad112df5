"""Diodes made from an I-V curve alone, in a real bridge rectifier; and its capacitor, found by a fit."""

from collections.abc import Iterable

import tomli_w

import orchestrator
from benchmarks.harness import Context, Row, at_most
from orchestrator.learned import METHODS

LOAD = 9998.0
SCOPE_OFFSET = -0.17  # V
CAPACITORS = {"n4.csv": 0.0, "n7.csv": 1e-6}


def run(context: Context) -> Iterable[Row]:
    folder, scratch = context.data / "bridge-rectifier", context.scratch / "bridge"
    diode = orchestrator.fit(folder / "diode.csv", model="diode", out=scratch / "SPICE diode")
    learned = [orchestrator.learn(folder / "diode.csv", method=m, out=scratch / m) for m in METHODS]
    halving = 0.0
    for capture, capacitance in CAPACITORS.items():
        for models, offset, limit in (([diode, *learned], None, 3), ([diode], "auto", 1.2)):
            metrics = orchestrator.validate(
                models,
                circuit="bridge-rectifier",
                source=folder / "n3.csv",
                measured=folder / capture,
                settings={"load": LOAD, "capacitance": capacitance},
                offset=offset,
                out=context.out / f"bridge-{capture.removesuffix('.csv')}{'-no-offset' * bool(offset)}",
                overwrite=True,
            ).metrics
            halving = max(halving, metrics["half_step_change_percent"].max())
            for name, error in metrics["rms_error_percent"].items():
                yield at_most(
                    f"{capture}, {name}{', offset removed' * bool(offset)}: RMS", error, limit, "% of peak"
                )
    yield at_most("worst change on halving the time step", halving, 0.2, "% of peak")

    waveform = {
        "file": str(folder / "n7.csv"),
        "transient": {"circuit": "bridge-rectifier", "source": str(folder / "n3.csv")},
        "circuit": {"load": LOAD},
    }
    for name, volts in (("", 0.0), (", offset removed", SCOPE_OFFSET)):
        job = {
            "model": {"start": str(diode.folder)},
            "parameters": {"capacitance": {"min": 1e-7, "max": 1e-5, "scale": "log"}},
            "measurement": [waveform | {"offset": {"v": volts}}],
            "fit": {"optimizer": "local"},
        }
        (scratch / "capacitor.toml").write_text(tomli_w.dumps(job))
        sweeps, result = context.fit(scratch / "capacitor.toml", "capacitor")
        found = 1e6 * result["parameters"]["capacitance"]
        figure = f"{found:.3g} uF, in {result['simulations']} transients and {sweeps:.0f} sweeps"
        yield Row(f"capacitor fitted to n7.csv{name}", figure, "about 1: 0.85 to 1.15", 0.85 <= found <= 1.15)
