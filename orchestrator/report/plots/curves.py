"""Measured against simulated: the curves as they were swept, their cross-cuts, slopes and errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from orchestrator.arrays import Floats, Indices
from orchestrator.measurements import curves
from orchestrator.measurements.grouping import held_biases
from orchestrator.objective.dataset import DERIVATIVES
from orchestrator.report.plots.axes import labelled, prefixed, unit_of
from orchestrator.report.plots.plot import BLUE, INK, RED, Kind, Plot, Trace, family
from orchestrator.runfolder.targets import TargetCurves

T = TypeVar("T")

_ERRORS = {"log": "log error", "relative": "error (%)", "normalized": "error (% of peak)"}
_ERRORS |= {"vector": "error (% of the entry's size)"}


@dataclass(frozen=True)
class Detail:
    """The most curves in a plot, and the most readings marked on all of them together."""

    curves: int
    markers: int


FULL, SKETCH = Detail(32, 6500), Detail(7, 280)
_LINE_POINTS = 3000
_FLOOR = "#c3c8cf"


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most so many items, evenly spaced, with the first and the last."""
    return [
        items[k] for k in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))
    ]


def _thinned(rows: Indices, most: int) -> Indices:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]


@dataclass(frozen=True, eq=False)
class Family:
    """A target's rows as curves along one bias, in the order of the biases that are held."""

    target: TargetCurves
    along: str
    lines: list[Indices]
    held: dict[str, Floats]  # the biases that differ between the curves
    part: str = ""  # of the sweep, if the lines hold only that

    @property
    def name(self) -> str:
        label = self.target.label.replace("[", "_").replace("]", "")
        return "-".join(filter(None, [label, self.along, self.part]))

    @property
    def _aside(self) -> str:
        return f", {self.part}" * bool(self.part)

    @property
    def _ends(self) -> Floats:
        x = self.target.biases[self.along][np.concatenate(self.lines)]
        return np.array([x.min(), x.max()])

    def forward(self) -> list["Family"]:
        """A diode's forward bias by itself, if a long reverse sweep would squeeze it into one line."""
        low, high = self._ends
        if (self.target.quantity, self.along) != ("i", "v") or not -low > 5 * high > 0:
            return []
        lines = [line[self.target.biases["v"][line] >= 0] for line in self.lines]
        lines = [line for line in lines if len(line) >= 3]
        return [replace(self, lines=lines, part="forward")] if lines else []

    @cached_property
    def points_per_curve(self) -> float:
        return float(np.median([len(line) for line in self.lines]))

    @property
    def spans_decades(self) -> bool:
        size = np.abs(self.target.measured)
        return self.along != "t" and bool(np.quantile(size, 0.9) > 300 * np.quantile(size, 0.1))

    def shown(self, detail: Detail) -> list[tuple[Indices, str, str]]:
        """The rows, colour and name of each curve to draw. Scattered points are drawn as one cloud."""
        if self.points_per_curve < 3 and len(self.lines) > 1:
            return [(np.concatenate(self.lines), BLUE, "")]
        lines = self.lines
        if len(lines) > detail.curves:  # then a curve of mere noise is the first to go
            telling = [line for line in lines if self.target.scored[line].any()]
            lines = spread(telling or lines, min(detail.curves, 12))
        names = [
            ", ".join(f"{n} = {prefixed(_level(v, line), unit_of(n))}" for n, v in self.held.items())
            for line in lines
        ]
        colours = family(len(lines)) if self.held else [BLUE] * len(lines)  # passes of one sweep are alike
        return list(zip(lines, colours, names, strict=True))

    def plot(self, detail: Detail, log: bool = False) -> Plot:
        target, shown = self.target, self.shown(detail)
        x, traces = target.biases[self.along], []
        for line, colour, name in shown:
            traces += self._readings(target.measured, line, colour, name, detail.markers // len(shown))
        for line, colour, name in shown:
            rows = _thinned(line, _LINE_POINTS)
            kind: Kind = "line" if self.points_per_curve >= 3 else "marks"
            traces.append(
                Trace(x[rows], target.simulated[rows], kind, RED if colour == BLUE else colour, name)
            )
        legend = _legend(shown)
        if log and (floor := target.about.floor) and np.abs(target.measured).min() < floor:
            traces.insert(0, Trace(self._ends, np.full(2, floor), "line", _FLOOR, "floor"))
            legend["floor"] = _FLOOR
        negative = log and np.median(target.measured) < 0
        return Plot(
            f"{self.name}-{'log' if log else 'linear'}",
            f"{target.quantity} against {self.along}{self._aside}{', log scale' * log}",
            labelled(self.along),
            labelled(target.quantity, bool(negative)),
            sorted(traces, key=lambda trace: trace.kind == "outliers"),
            legend,
            y_log=log,
        )

    def residuals(self, detail: Detail) -> Plot:
        """In full detail it has every curve, so that no outlier goes unmarked."""
        target = self.target
        shown = self.shown(replace(detail, curves=400) if detail == FULL else detail)
        traces = [Trace(self._ends, np.zeros(2), "line", INK)]
        measure = _ERRORS.get(target.about.error, f"error ({unit_of(target.quantity)})")
        errors = target.errors * (100 if "%" in measure else 1)
        for line, colour, name in shown:
            traces += self._readings(errors, line, colour, name, detail.markers // len(shown))
        title = f"error of {target.quantity}{self._aside}"
        return Plot(
            f"{self.name}-error", title, labelled(self.along), measure, traces, _legend(shown), whole=True
        )

    @property
    def slope_name(self) -> str | None:
        return {source: name for name, source in DERIVATIVES.items()}.get((self.target.quantity, self.along))

    def slope(self) -> "Family | None":
        """gm or gds, by the same differences on both sides, where the curves allow it."""
        if not (name := self.slope_name):
            return None
        target, x = self.target, self.target.biases[self.along]
        lines = [line[~target.outliers[line]] for line in self.lines]
        lines = [line[np.unique(x[line], return_index=True)[1]] for line in lines]
        lines = [line for line in lines if len(line) >= 3]
        if not lines:
            return None
        measured, simulated = np.zeros((2, len(x)))
        for line in lines:
            measured[line] = np.gradient(target.measured[line], x[line])
            simulated[line] = np.gradient(target.simulated[line], x[line])
        derived = replace(
            target,
            label=target.label.replace(target.quantity, name, 1),
            about=target.about.model_copy(update={"target": name, "floor": None}),
            measured=measured,
            simulated=simulated,
        )
        return Family(derived, self.along, lines, self.held)

    def _readings(self, y: Floats, line: Indices, colour: str, name: str, most: int) -> list[Trace]:
        target, x = self.target, self.target.biases[self.along]
        out = target.outliers[line]
        rows = _thinned(line[~out], most)
        parts: list[tuple[Indices, Kind, str]] = [
            (rows[~target.unseen[rows]], "points", colour),
            (rows[target.unseen[rows]], "held", colour),
            (_thinned(line[out], most), "outliers", INK),
        ]
        return [Trace(x[own], y[own], kind, ink, name) for own, kind, ink in parts if len(own)]


def _level(values: Floats, line: Indices) -> float:
    """A held bias, without the rounding noise of a sweep through zero."""
    level = float(values[line[len(line) // 2]])
    return level if abs(level) > 1e-9 * np.abs(values[:: len(values) // 50 + 1]).max() else 0.0


def _legend(shown: list[tuple[Indices, str, str]]) -> dict[str, str]:
    return {name: colour for _, colour, name in spread(shown, 8 if len(shown) <= 8 else 6) if name}


def family_of(target: TargetCurves, along: str) -> Family:
    if along == "t":
        return Family(target, along, [np.argsort(target.biases[along], kind="stable")], {})
    others = held_biases(target.biases, along)
    lines = curves(target.biases | others, along, list(others))
    firsts = [line[0] for line in lines]
    held = {name: v for name, v in others.items() if np.ptp(v[firsts]) > 0.02 * np.abs(v).max()}
    order = np.lexsort([v[firsts] for v in reversed(held.values())]) if held else range(len(lines))
    return Family(target, along, [lines[k] for k in order], held)


def families(targets: Sequence[TargetCurves]) -> list[Family]:
    """One measurement's targets as swept, then across the sweep, then the slopes that are no targets."""
    found = [family_of(target, target.along) for target in targets]
    for swept in found[:]:
        stepped = [name for name in swept.held if name in swept.target.biases]
        if swept.target.quantity not in DERIVATIVES and len(swept.lines) >= 8 and len(stepped) == 1:
            across = family_of(swept.target, stepped[0])
            if across.points_per_curve >= 8 and swept.points_per_curve >= 3:
                found.insert(found.index(swept) + 1, across)
    fitted = {target.quantity for target in targets}
    slopes = [one.slope() for one in found if one.points_per_curve >= 3 and one.slope_name not in fitted]
    return found + [one for one in slopes if one]


def measurement_plots(found: Sequence[Family], targets: Sequence[TargetCurves], detail: Detail) -> list[Plot]:
    plots = []
    for one in [*found, *(part for whole in found for part in whole.forward())]:
        plots.append(one.plot(detail))
        if one.along != "t" and unit_of(one.target.quantity) in ("A", "S"):
            plots.append(one.plot(detail, log=True))
        if one.target in targets and one.along == one.target.along:
            plots.append(one.residuals(detail))
    return plots
