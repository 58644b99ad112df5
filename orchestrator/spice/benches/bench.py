"""What every test bench has: a card, a Jinja circuit around it, one analysis and the vectors to read."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from orchestrator.arrays import Floats, Values
from orchestrator.models.card import Card
from orchestrator.models.netlist.numbers import written
from orchestrator.spice.benches.templates import Template


@dataclass(frozen=True)
class Conditions:
    """What stays the same during a measurement. Temperature in C, resistances in ohm and K/W."""

    temperature: float = 27.0
    instance: Values = field(default_factory=dict)
    series_resistance: Values = field(default_factory=dict)
    thermal_resistance: float | None = None


class TrialFailed(Exception):
    """One simulation gave no usable result. `words` is what ngspice said."""

    def __init__(self, reason: str, words: str = "") -> None:
        super().__init__(reason)
        self.reason = reason
        self.words = words


@dataclass(frozen=True, eq=False, kw_only=True)
class Bench(ABC):
    """A trial's values go to `circuit` where it has the name, and to the card otherwise."""

    card: Card
    template: Template
    conditions: Conditions = Conditions()
    options: Mapping[str, float | str] = field(default_factory=dict)
    circuit: Values = field(default_factory=dict)
    hasty: bool = False  # one of a search's many trials, which had better fail than crawl
    key: str = field(default_factory=lambda: uuid.uuid4().hex, init=False)

    @property
    @abstractmethod
    def analysis(self) -> str:
        """The ngspice command that runs it."""

    @property
    @abstractmethod
    def vectors(self) -> tuple[str, ...]:
        """The vectors that `collect` needs, as ngspice names them: `out`, `vd#branch`, `time`."""

    @property
    @abstractmethod
    def points(self) -> int:
        """How many points one run solves: the measure of its cost."""

    @property
    def trials(self) -> int:
        """How many sets of values one run solves."""
        return 1

    @abstractmethod
    def collect(self, vectors: Mapping[str, Any]) -> Floats:
        """The result from the raw vectors (complex after `ac`). Raises TrialFailed if they are incomplete."""

    @property
    def aids(self) -> str:
        """The command that sets the aids to convergence: gmin stepping, then ten source steps.

        On a hopeless trial, ngspice's adaptive source stepping can run for minutes and its transient search
        for seconds. Adaptive gmin stepping rarely does, but a hasty bench takes ten fixed steps there too.
        The command overwrites the options `gminsteps` and `srcsteps`, so it has to repeat them.
        """
        defaults = {"gminsteps": 10 if self.hasty else 1, "srcsteps": 10}
        gmin, source = (round(float(self.options.get(name, steps))) for name, steps in defaults.items())
        return f"optran 1 {gmin} {source} 0 0 0"

    def context(self) -> dict[str, Any]:
        """Further variables for the template."""
        return {}

    @cached_property
    def _context(self) -> dict[str, Any]:
        return self.context()

    @cached_property
    def second_try(self) -> "Bench | None":
        """The same with ngspice's other matrix solver, for a vendor's subcircuit that does not converge.

        Its diodes switch conductances by many decades, while the default solver keeps the pivots that suited
        the first iteration. Rounding then exceeds a tight tolerance.
        """
        if self.card.letter != "X" or not self.card.place or "klu" in self.options:
            return None
        return replace(self, options={**self.options, "klu": 1})

    def alterable(self, names: Collection[str]) -> bool:
        """Whether changing these values on the card is the same as rendering the deck anew."""
        in_circuit = any(name in self.circuit for name in names) or self.template.uses("parameters")
        return not (names and in_circuit) and self.card.alterable(names)

    def structure(self, values: Values) -> tuple[object, ...]:
        """Trials that agree in this can share a loaded circuit. A zero can remove an internal node."""
        return tuple((name, value == 0) for name, value in values.items())

    def to_load(self, values: Values) -> Values:
        """Values for the deck of a circuit in which all will then be altered to these."""
        return values

    def on_card(self, name: str) -> tuple[str, str]:
        """The model and the parameter that `altermod` must name for one of a trial's values."""
        return self.card.altered(name)

    def deck(self, values: Values) -> str:
        """The netlist for one trial, without control commands and `.end`."""
        lines = [
            "* spicefit",
            *self.cards_and_circuit(values),
            f".temp {written(self.conditions.temperature)}",
        ]
        if self.options:
            lines.append(f".options {options_text(self.options)}")
        lines += [f".save {vector}" for vector in self.vectors if vector not in ("time", "frequency")]
        return "\n".join(lines) + "\n"

    def cards_and_circuit(self, values: Values) -> list[str]:
        card = self.card.with_values({name: v for name, v in values.items() if name not in self.circuit})
        return [card.text(), self.rendered(card, values)]

    def rendered(self, card: Card, values: Values, **instead: Any) -> str:
        """The template around a card. `instead` replaces variables of the `context`."""
        conditions = self.conditions

        def device(label: str = "dut", **nodes: object) -> str:
            wired = {pin: str(node) for pin, node in nodes.items()}
            return card.instance(label, wired, conditions.instance, conditions.thermal_resistance)

        return self.template.render(
            device=device,
            model=card.name,
            terminals=card.terminals,
            polarity=card.polarity,
            parameters=card.values,
            circuit={name: values.get(name, value) for name, value in self.circuit.items()},
            temperature=conditions.temperature,
            instance=conditions.instance,
            series_resistance=conditions.series_resistance,
            thermal_resistance=conditions.thermal_resistance,
            **self._context | instead,
        )


def options_text(options: Mapping[str, float | str]) -> str:
    return " ".join(f"{name}={v if isinstance(v, str) else written(v)}" for name, v in options.items())
