"""All targets of a job as one table of rows, and the simulations that any selection of rows needs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np

from orchestrator.arrays import Floats, Indices, Mask
from orchestrator.objective.dataset import Dataset, Setup
from orchestrator.objective.norms import Loss, Norm
from orchestrator.objective.series import Series, held_out, series_of, squash
from orchestrator.spice.benches.bench import Bench
from orchestrator.spice.runners.bundles import Bundles
from orchestrator.spice.runners.runner import Outcome, Runner, Task, simulate

T = TypeVar("T")

_MANY = 2000  # points


def with_ties(values: Mapping[str, T], tied: Mapping[str, str]) -> dict[str, T]:
    return {**values, **{name: values[other] for name, other in tied.items() if other in values}}


@dataclass
class _Fixture:
    """Datasets that share a deck, their rows end to end."""

    setup: Setup
    inputs: dict[str, Floats]
    outputs: list[str] = field(default_factory=list)


class Objective:
    """Rows are numbered through all `series` in order; the arrays here have one entry per row."""

    def __init__(
        self,
        datasets: Sequence[Dataset],
        norm: Norm,
        test_fraction: float = 0,
        seed: int = 0,
        tied: Mapping[str, str] | None = None,
    ):
        """Each parameter of `tied` takes, in every trial, the value of the one that it names."""
        self.datasets, self.norm, self.tied = tuple(datasets), norm, dict(tied or {})
        self.series: list[Series] = []
        self._fixtures: list[_Fixture] = []
        rng = np.random.default_rng([seed, 0])
        uses = Counter(target.name for dataset in datasets for target in dataset.targets)
        places = []
        for number, dataset in enumerate(datasets, 1):
            index, offset = self._mount(dataset)
            outputs = self._fixtures[index].outputs
            test = held_out(dataset, test_fraction, rng)
            for target in dataset.targets:
                label = target.name if uses[target.name] == 1 else f"{target.name}[{number}]"
                self.series.append(series_of(label, dataset, target, test))
                if target.output not in outputs:
                    outputs.append(target.output)
                places.append((index, outputs.index(target.output), offset))
        series = self.series
        self.target = np.repeat(np.arange(len(series)), [len(one.rows) for one in series])
        self._fixture, self._output, offsets = np.array(places)[self.target].T
        self._stencil = np.concatenate([one.stencil for one in series]) + offsets[:, None]
        self._coefficients = np.concatenate([one.coefficients for one in series])
        self._divisor = np.concatenate([one.divisor for one in series])
        self.measured = np.concatenate([one.measured for one in series])
        self.train: Mask = np.concatenate([one.train for one in series])
        self.test: Mask = np.concatenate([one.test for one in series])
        floors = [one.target.floor if one.target.error == "log" else 0.0 for one in series]
        self.log_floor: Floats = np.array(floors)[self.target]  # zero where the error is not `log`

    def _mount(self, dataset: Dataset) -> tuple[int, int]:
        """Add a dataset's rows to a fixture; returns the fixture's number and where the rows begin in it."""
        inputs = {name: dataset.columns[name] for name in dataset.inputs}
        for index, fixture in enumerate(self._fixtures):
            if fixture.inputs.keys() == inputs.keys() and fixture.setup == dataset.setup:
                offset = len(fixture.inputs[dataset.swept])
                fixture.inputs = {name: np.append(old, inputs[name]) for name, old in fixture.inputs.items()}
                return index, offset
        self._fixtures.append(_Fixture(dataset.setup, inputs))
        return len(self._fixtures) - 1, 0

    def __len__(self) -> int:
        return len(self.target)

    def split(self, values: Floats) -> list[Floats]:
        """An array over all rows, cut into one per series."""
        return np.split(values, np.cumsum([len(one.rows) for one in self.series])[:-1], axis=-1)

    def loss(self, rows: Indices, stands_for: Floats | None = None) -> Loss:
        weights = np.array([one.target.weight for one in self.series])
        return Loss(
            self.norm, self.target[rows], np.ones(len(rows)) if stands_for is None else stands_for, weights
        )

    def select(self, rows: Indices | None = None) -> "Selection":
        """The benches for some rows, given in rising order; by default for all."""
        if rows is None or len(rows) == len(self):
            return self._everything
        return self._selection(rows)

    @cached_property
    def _everything(self) -> "Selection":
        """Kept, so that its circuits stay loaded from one search to the next."""
        return self._selection(np.arange(len(self)))

    def _selection(self, rows: Indices) -> "Selection":
        benches, slots, filled = [], np.zeros((len(rows), 3), np.intp), 0
        for index, fixture in enumerate(self._fixtures):
            for here in self._parts(fixture, rows, self._fixture[rows] == index):
                points, local = np.unique(self._stencil[rows[here]], return_inverse=True)
                inputs = {name: values[points] for name, values in fixture.inputs.items()}
                benches.append(fixture.setup.bench(inputs, fixture.outputs))
                slots[here] = filled + self._output[rows[here], None] * len(points) + local.reshape(-1, 3)
                filled += len(points) * len(fixture.outputs)
        return Selection(
            rows,
            tuple(benches),
            slots,
            self._coefficients[rows],
            self.measured[rows],
            self.log_floor[rows],
            self._divisor[rows],
            frozenset(name for one in self._fixtures for name in getattr(one.setup, "circuit", ())),
            self.tied,
        )

    def _parts(self, fixture: _Fixture, rows: Indices, own: Mask) -> list[Mask]:
        """A fixture's rows among these, bench by bench."""
        part = np.where(own, 0, -1)
        if own.any() and (parts := getattr(fixture.setup, "parts", None)):
            points = self._stencil[rows[own], 1]
            part[own] = parts({name: values[points] for name, values in fixture.inputs.items()})
        return [part == number for number in range(part.max(initial=-1) + 1)]


@dataclass(frozen=True, eq=False)
class Selection:
    """Some rows of an objective, ready to simulate."""

    rows: Indices
    benches: tuple[Bench, ...]
    _slots: Indices
    _coefficients: Floats
    _measured: Floats
    _log_floor: Floats
    _divisor: Floats
    _circuit_names: frozenset[str]
    _tied: Mapping[str, str]
    _last: list[tuple[Mapping[str, float], list[Outcome]]] = field(default_factory=list)

    @cached_property
    def cost(self) -> int:
        return sum(bench.points for bench in self.benches)

    def tasks(self, values: Mapping[str, float]) -> list[Task]:
        values = with_ties(values, self._tied) if self._tied else values
        if not self._circuit_names:
            return [Task(bench, values) for bench in self.benches]
        # A value of one measurement's circuit is nothing to the other benches.
        on_card = {name: value for name, value in values.items() if name not in self._circuit_names}
        return [
            Task(bench, on_card | {n: values[n] for n in bench.circuit if n in values})
            for bench in self.benches
        ]

    def bundles(self, trials: Sequence[Mapping[str, float]], only_probes: bool = True) -> Bundles:
        return Bundles.of([task for values in trials for task in self.tasks(values)], only_probes=only_probes)

    def run(
        self,
        runner: Runner,
        trials: Sequence[Mapping[str, float]],
        engine: str | None = None,
        *,
        only_probes: bool = True,
    ) -> tuple[Floats, list[list[Outcome]]]:
        """The simulated value of each row in each trial (NaN if it failed), and each trial's outcomes."""
        count = len(self.benches)
        # A search begins where the last one ended, and on many points that trial is worth remembering.
        outcomes = [parts for values, parts in self._last if [values] == list(trials) and not engine][:1]
        if not outcomes:
            bundles = self.bundles(trials, only_probes)
            flat = runner.run(bundles.trials, engine) if engine else bundles.run(runner)
            outcomes = [flat[at : at + count] for at in range(0, len(flat), count)]
            if self.cost > _MANY and bundles.are_alone and not engine:
                self._last[:] = [*self._last, *zip(trials, outcomes, strict=True)][-4:]
        simulated = np.full((len(trials), len(self.rows)), np.nan)
        for number, parts in enumerate(outcomes):
            if len(results := [part.data for part in parts if part.data is not None]) == count:
                simulated[number] = self.rows_from(results)
        return simulated, outcomes

    def simulate(
        self, runner: Runner, trials: Sequence[Mapping[str, float]], what: str, engine: str | None = None
    ) -> list[Floats]:
        """The simulated value of each row, in trials that must all succeed."""
        flat = simulate(runner, [task for values in trials for task in self.tasks(values)], what, engine)
        count = len(self.benches)
        return [self.rows_from(flat[at : at + count]) for at in range(0, len(flat), count)]

    def rows_from(self, results: Sequence[Floats]) -> Floats:
        return np.einsum("ij,ij->i", np.concatenate(results, axis=None)[self._slots], self._coefficients)

    def errors(self, simulated: Floats) -> Floats:
        """The error of each row, for one trial or a batch."""
        log = self._log_floor > 0
        floor = np.where(log, self._log_floor, 1.0)
        plain = (simulated - self._measured) / self._divisor
        if not log.any():
            return plain
        return np.where(log, squash(simulated, floor) - squash(self._measured, floor), plain)
