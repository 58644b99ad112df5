"""Several trials in one deck: copies of a DC bench's device, each with a card of its own, on one sweep.

Over half of a point's time goes to the sweep, its sources and the solver's bookkeeping, which copies share.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np

from orchestrator.arrays import Floats, Values
from orchestrator.spice.benches.bench import Bench
from orchestrator.spice.benches.dc import INDEX, DcBench

_ANY_CARD = "<card>"  # the circuit is rendered once for all copies


def can_copy(bench: Bench, names: Collection[str]) -> bool:
    """A user's template may hold what does not bear repeating, and a deck loaded per trial gains little."""
    return (
        type(bench) is DcBench
        and bench.template.is_shipped
        and bench.card.built.letter != "X"
        and bench.alterable(names)
    )


def merged(trials: Sequence[Values]) -> dict[str, float]:
    """The values of a deck of copies. All trials have the same names, in the same order."""
    names = _numbered(tuple(trials[0]), len(trials))
    return dict(zip(names, chain.from_iterable(one.values() for one in trials), strict=True))


@lru_cache(maxsize=64)
def _numbered(names: tuple[str, ...], count: int) -> list[str]:
    return [f"{number} {name}" for number in range(count) for name in names]


@dataclass(frozen=True, eq=False, kw_only=True)
class Copies(Bench):
    """Its result is that of `one` for each copy in turn. It fails as a whole if one copy does."""

    one: DcBench
    count: int

    @classmethod
    def of(cls, one: Bench, count: int, hasty: bool) -> "Copies":
        assert isinstance(one, DcBench)
        given = {name: getattr(one, name) for name in ("card", "template", "conditions", "options")}
        return cls(**given, one=one, count=count, hasty=hasty)

    @property
    def analysis(self) -> str:
        return self.one.analysis

    @property
    def points(self) -> int:
        return self.count * self.one.points

    @property
    def trials(self) -> int:
        return self.count

    @cached_property
    def vectors(self) -> tuple[str, ...]:
        return tuple(name for number in range(self.count) for name in self._probes(number))

    def _probes(self, number: int) -> list[str]:
        device = self.card.device
        probes = {}
        for terminal in device.terminals:
            probes[device.voltage(terminal)] = self._node(terminal, number)
            probes[device.current(terminal)] = f"vmeter_{terminal}_{number}#branch"
        return [probes[output] for output in self.one.outputs]

    def _is_own(self, terminal: str) -> bool:
        """Whether each copy needs a node of its own there, for a forced current or an ammeter."""
        return self.card.device.current(terminal) in (*self.one.biases, *self.one.outputs)

    def _node(self, terminal: str, number: int) -> str:
        return f"force_{terminal}_{number}" if self._is_own(terminal) else f"force_{terminal}"

    def collect(self, vectors: Mapping[str, Any]) -> Floats:
        found = self.one.in_order([vectors[name] for name in self.vectors])
        return np.reshape(found, (self.count, len(self.one.outputs), -1))

    def alterable(self, names: Collection[str]) -> bool:
        return True

    def structure(self, values: Values) -> tuple[object, ...]:
        """Each pattern of zeros among the copies would be another circuit, and a DC sweep bears any."""
        return tuple(values)

    def to_load(self, values: Values) -> Values:
        """The first copy's for all, so that its card is written once."""
        return merged([self._apart(values)[0]] * self.count)

    def _apart(self, values: Values) -> list[dict[str, float]]:
        own: list[dict[str, float]] = [{} for _ in range(self.count)]
        for key, value in values.items():
            copy, name = key.split(" ")
            own[int(copy)][name] = value
        return own

    def on_card(self, name: str) -> tuple[str, str]:
        number, name = name.split(" ")
        return self.card.altered(name, f"{self.card.name}_{number}")

    def cards_and_circuit(self, values: Values) -> list[str]:
        device, own = self.card.device, self._apart(values)
        # A forced current is a voltage here, which each copy turns into a current of its own.
        lines = [INDEX, *(self.one.source(t, as_voltage=True) for t in device.terminals)]
        pins = " ".join(f"force_{terminal}" for terminal in device.terminals)
        first = replace(self.card.with_values(own[0]), name=_ANY_CARD)  # its values may add leads and pads
        circuit, text = self.one.rendered(first, {}, sources=""), first.text()
        for number in range(self.count):
            card = text if own[number] == own[0] else first.with_values(own[number]).text()
            copy = [card, f".subckt copy_{number} {pins}", circuit]
            lines += [part.replace(_ANY_CARD, f"{self.card.name}_{number}") for part in copy]
            nodes = " ".join(self._node(terminal, number) for terminal in device.terminals)
            lines += [".ends", f"Xcopy_{number} {nodes} copy_{number}"]
            for terminal in filter(self._is_own, device.terminals):
                shared, node = f"force_{terminal}", self._node(terminal, number)
                forced = device.current(terminal) in self.one.biases
                lines.append(
                    f"G{node} 0 {node} {shared} 0 1"
                    if forced
                    else f"Vmeter_{terminal}_{number} {shared} {node} 0"
                )
        return lines
