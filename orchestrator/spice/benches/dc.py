"""The DC bench: any list of biases, gridded or not, in one sweep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator.arrays import Floats, Indices
from orchestrator.models.netlist.numbers import written
from orchestrator.spice.benches.bench import Bench, TrialFailed
from orchestrator.spice.benches.paths import path_through

# Upside down and swept downwards: after a sweep that ended above 0, every `altermod` sets up all devices.
INDEX = "Vindex 0 index 0"
_ON_LINE = 1e-13  # of a bias: rounding, and no more


@dataclass(frozen=True, eq=False, kw_only=True)
class DcBench(Bench):
    """Forces `biases` and returns one row for each of `outputs`, both by column name (`vg`, `id`).

    A terminal with no bias is held at 0 V. `.dc` loses or adds points on fractional steps, so the sweep runs
    over a whole-numbered index and each source looks its value up in a table.
    """

    biases: Mapping[str, Floats]
    outputs: tuple[str, ...]

    @cached_property
    def _path(self) -> tuple[dict[str, Floats], Indices]:
        return path_through(self.biases, scattered=self.hasty)

    @property
    def sweep(self) -> dict[str, Floats]:
        """The biases in the order in which they are solved."""
        return self._path[0]

    @cached_property
    def points(self) -> int:
        return int(self._path[1].max()) + 1

    @property
    def analysis(self) -> str:
        return f"dc vindex 0 {1 - self.points} -1"

    @cached_property
    def _probes(self) -> tuple[tuple[str, float], ...]:
        """Each output's vector and sign. ngspice counts a source's current as flowing into the source."""
        device = self.card.device
        probes = {}
        for terminal in device.terminals:
            probes[device.voltage(terminal)] = (f"force_{terminal}", 1.0)
            probes[device.current(terminal)] = (f"{self.source(terminal).split()[0].lower()}#branch", -1.0)
        return tuple(probes[output] for output in self.outputs)

    @property
    def vectors(self) -> tuple[str, ...]:
        return tuple(vector for vector, _ in self._probes)

    def context(self) -> dict[str, Any]:
        sources = [self.source(terminal) for terminal in self.card.device.terminals]
        return {"sources": "\n".join([INDEX, *sources])}

    def source(self, terminal: str, as_voltage: bool = False) -> str:
        """The element that drives a terminal. `as_voltage` gives a forced current as so many volts."""
        device, biases = self.card.device, self.sweep
        current = device.current(terminal) in biases
        values = biases.get(device.current(terminal) if current else device.voltage(terminal), np.zeros(1))
        current = current and not as_voltage
        nodes = f"0 force_{terminal}" if current else f"force_{terminal} 0"
        if np.ptp(values) == 0:
            return f"{'I' if current else 'V'}force_{terminal} {nodes} {written(values[0])}"
        kept = _knots(values)
        knots = [f"{at},{value!r}" for at, value in zip(kept.tolist(), values[kept].tolist(), strict=True)]
        table = ",\n+ ".join(", ".join(knots[at : at + 200]) for at in range(0, len(knots), 200))
        return f"Bforce_{terminal} {nodes} {'i' if current else 'v'}=pwl(v(index), {table})"

    def collect(self, vectors: Mapping[str, Any]) -> Floats:
        return self.in_order([sign * vectors[vector] for vector, sign in self._probes])

    def in_order(self, swept: Sequence[Floats]) -> Floats:
        """Vectors of the sweep, at the biases as they were asked for. Raises TrialFailed if it broke off."""
        solved = min(map(len, swept))
        if solved < self.points:
            bias = ", ".join(f"{name} = {values[solved]:g}" for name, values in self.sweep.items())
            raise TrialFailed(f"no convergence at {bias}")
        return np.array(swept)[:, self._path[1]]


def _knots(values: Floats) -> Indices:
    """The places that a table needs. ngspice takes as long to read a long one as to sweep it."""
    at = np.arange(len(values))
    needed = (values == 0) | (at == 0) | (at == at[-1])
    needed[1:-1] |= np.abs(np.diff(values, 2)) > _ON_LINE * np.abs(values[1:-1])
    for _ in range(3):
        off = np.abs(np.interp(at, at[needed], values[needed]) - values) > _ON_LINE * np.abs(values)
        if not off.any():
            return at[needed]
        needed |= off
    return at
