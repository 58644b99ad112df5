"""What benchmarks share: the unit of time, timed commands, and the rows of the printed table."""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from orchestrator.jobs.source import load_job
from orchestrator.observer import Observer
from orchestrator.planning.plan import Plan, make_plan
from orchestrator.spice.engines.batch import full_deck
from orchestrator.spice.installation import program_path

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("SPICEFIT_DATA", ROOT.parent / "shared" / "data")).resolve()
SPICEFIT = Path(sys.executable).with_name("spicefit")


@dataclass(frozen=True)
class Row:
    """One figure. `met` is None where there is no target."""

    name: str
    figure: str
    target: str = ""
    met: bool | None = None


def at_most(name: str, value: float, limit: float, unit: str = "") -> Row:
    return Row(name, f"{value:.3g} {unit}".strip(), f"at most {limit:g}", bool(value <= limit))


def at_least(name: str, value: float, limit: float, unit: str = "") -> Row:
    return Row(name, f"{value:.3g} {unit}".strip(), f"at least {limit:g}", bool(value >= limit))


@dataclass
class Context:
    """`out` keeps pictures; `scratch` is removed afterwards. `full` asks for the long comparisons."""

    out: Path
    scratch: Path
    full: bool = False
    data: Path = DATA

    def job(self, name: str) -> Path:
        """A reference job, from the folder beside the reference data."""
        return self.data.parent / "jobs" / f"{name}.toml"

    @cached_property
    def hemt(self) -> Plan:
        return make_plan(load_job(self.job("hemt")), Observer())

    @cached_property
    def sweep(self) -> float:
        """Seconds for one sweep, at the start of the run."""
        return self._sweeps(15)

    def in_sweeps(self, seconds: Callable[[], float]) -> float:
        """A time, against the sweeps just before and after it: a shared host's speed drifts within a run."""
        before, taken = self._sweeps(2), seconds()
        return taken / statistics.mean([before, self._sweeps(2)])

    @cached_property
    def _deck(self) -> Path:
        """One single-threaded `ngspice -b` over all 6,030 HEMT points with the published card.

        The deck is a plain nested `.dc` with ngspice's own memory check. The product's table-driven deck
        takes longer to read, and would make every figure in this unit look better than it is.
        """
        published = json.loads((self.data / "gan-hemt" / "published_parameters.json").read_text())
        values = {p.name: published[p.name.upper()] for p in self.hemt.parameters}
        [bench] = self.hemt.objective.select().benches
        deck = full_deck(bench, values, [str(module.osdi) for module in bench.card.modules])
        grid = "Vforce_d force_d 0 0\nVforce_g force_g 0 0\n"
        deck = (
            deck[: deck.index("Vindex")] + grid + deck[deck.index("Vforce_s") :].replace("bforce", "vforce")
        )
        deck = deck.replace(bench.analysis, "dc vforce_d 0 20.01 0.1 vforce_g -3 -0.09 0.1")
        (self.scratch / "sweep.cir").write_text(deck.replace("set no_mem_check\n", ""))
        return self.scratch / "sweep.cir"

    def _sweeps(self, count: int) -> float:
        times, command = [], [program_path(), "-b", "-n", self._deck.name]
        for _ in range(count):
            began = time.perf_counter()
            done = subprocess.run(command, cwd=self.scratch, capture_output=True)
            times.append(time.perf_counter() - began)
            assert b"No. of Data Rows : 6030" in done.stdout, done.stdout
        return statistics.median(times)

    def timed(self, *arguments: object) -> float:
        """The wall time of a whole `spicefit` process, in sweeps."""
        return self.in_sweeps(lambda: self._seconds(*arguments))

    def _seconds(self, *arguments: object) -> float:
        began = time.perf_counter()
        done = subprocess.run(
            [SPICEFIT, *map(str, arguments)], cwd=self.scratch, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"spicefit {arguments} ended with {done.returncode}:\n{done.stderr}")
        return time.perf_counter() - began

    def fit(self, job: Path, name: str, *flags: object) -> tuple[float, dict[str, Any]]:
        """The wall time in sweeps and the result.json of a fit into `scratch / name`."""
        sweeps = self.timed("fit", job, "--out", name, "--overwrite", *flags)
        return sweeps, json.loads((self.scratch / name / "result.json").read_text())
