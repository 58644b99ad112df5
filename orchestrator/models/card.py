"""A model card: one `.model` or one `.subckt`, and how to place it in a circuit."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from orchestrator.errors import InputError, suggest
from orchestrator.models import parasitics
from orchestrator.models.netlist.aliases import aliases_of, family_of
from orchestrator.models.netlist.effects import Device, Effects, own_parameters
from orchestrator.models.netlist.numbers import spice_number, written
from orchestrator.models.netlist.statements import Statement, listed, model_parts
from orchestrator.models.terminals import CELSIUS, THERMAL, DeviceKind
from orchestrator.models.veriloga.module import Module
from orchestrator.models.wiring import wiring

SUBCIRCUIT = "subckt"
WIRE = "_wire"  # ends the name of the ammeter by which a resistor of microohms is simulated
STORED = "card_"  # before the names of the values that `Card.built` takes off the .model

# The element letter and terminals of ngspice's own model types.
BUILT_IN = {
    "d": ("D", "a c"),
    **dict.fromkeys(["nmos", "pmos"], ("M", "d g s b")),
    **dict.fromkeys(["vdmos", "vdmosn", "vdmosp"], ("M", "d g s")),
    **dict.fromkeys(["njf", "pjf"], ("J", "d g s")),
    **dict.fromkeys(["nmf", "pmf", "nhfet", "phfet"], ("Z", "d g s")),
    **dict.fromkeys(["npn", "pnp"], ("Q", "c b e s")),
}
_P_TYPES = {"pmos", "vdmosp", "pjf", "pmf", "phfet", "pnp"}
# What an instance may set on a card that is built as a subcircuit, with ngspice's defaults.
_SIZES: dict[str, dict[str, float]] = {
    **{letter: {"area": 1.0} for letter in "DJQ"},
    "M": {"w": 1e-4, "l": 1e-4, **dict.fromkeys(["ad", "as", "pd", "ps"], 0.0), "nrd": 1.0, "nrs": 1.0},
}


@dataclass(frozen=True)
class Card:
    """`type` is ngspice's model type, a Verilog-A module's name, or SUBCIRCUIT.

    `terminals` names the terminal at each pin. A value that is text is written as it stands: a flag (""),
    a version or a subcircuit's expression. In a subcircuit, `dx.is` is the parameter IS of its model `dx`,
    and `rd.r` is the value of its resistor `rd`.
    """

    name: str
    type: str
    device: DeviceKind
    terminals: tuple[str, ...]
    values: Mapping[str, float | str] = field(default_factory=dict)
    modules: tuple[Module, ...] = ()
    pins: tuple[str, ...] = ()  # a subcircuit's own node names
    body: tuple[Statement, ...] = ()  # a subcircuit's statements
    defaults: Mapping[str, float | str] = field(default_factory=dict)  # of a subcircuit of the catalogue
    place: str = field(default="", compare=False)  # the file and line that it is from
    inline: bool = False  # whether leads and pads go beside each instance, where `altermod` reaches them

    @property
    def letter(self) -> str:
        return "X" if self.type == SUBCIRCUIT else BUILT_IN[self.type][0] if self.type in BUILT_IN else "N"

    @property
    def module(self) -> Module | None:
        """The Verilog-A module that a `.model` is of."""
        return self.modules[0] if self.letter == "N" else None

    @property
    def polarity(self) -> int:
        """-1 for a p-channel or pnp device, as far as the card tells."""
        negative = self.type in _P_TYPES or "pchan" in self.values or self.values.get("type") == -1
        if self.module and (switch := self.module.p_type):
            name, value = switch
            negative = negative or self.values.get(name, self.module.parameters[name].default) == value
        return -1 if negative else 1

    @property
    def has_thermal_pin(self) -> bool:
        return any(terminal in (THERMAL, *CELSIUS) for terminal in self.terminals)

    @property
    def least_options(self) -> dict[str, float]:
        """Lower limits of ngspice's options, below which rounding keeps Newton's method from ending.

        Milliohms leave stray currents above the usual `abstol`. Even ohms leave enough to move a node that
        only junctions hold, unless those have the usual `gmin`.
        """
        inner = self.inner_values().items()
        is_stiff = any(n.endswith((".r", ".rs")) and isinstance(v, float) and 0 < v <= 0.01 for n, v in inner)
        if is_stiff or any(line.keyword.endswith(WIRE) for line in self.body):
            return {"abstol": 1e-9, "gmin": 1e-12}
        last = {"d": 3, "q": 4}
        ends = [node for line in self.body for node in line.words[1 : last.get(line.keyword[:1], 0)]]
        held = {node for line in self.body if line.keyword[:1] not in "dqc." for node in line.words[1:5]}
        between = {node for node in ends if ends.count(node) > 1} - held - {"0", *self.pins}
        return {"gmin": 1e-12} if between else {}

    def canonical(self, name: str) -> str:
        """The one name of a parameter that has aliases."""
        owner, dot, key = name.rpartition(".")
        if not dot:
            return (self.module.aliases if self.module else aliases_of(self.family)).get(name, name)
        for line in self.body:
            if line.words[:2] == [".model", owner]:
                _, kind, values = model_parts(line)
                family = family_of(kind, spice_number(values.get("level", "1")))
                return f"{owner}.{aliases_of(family).get(key, key)}"
        return name

    def with_values(self, values: Mapping[str, float | str]) -> "Card":
        return replace(self, values={**self.values, **values})

    @cached_property
    def parasitic_names(self) -> tuple[str, ...]:
        """The leads and pads that it may have. A MOSFET's size would not pass through their subcircuit."""
        own = self.module.parameters if self.module else ()
        return tuple(n for n in parasitics.names_for(self.device) if self.letter in "DJQN" and n not in own)

    @property
    def parasitics_on(self) -> list[str]:
        """The leads and pads that it has."""
        return [name for name in self.parasitic_names if name in self.values]

    def altered(self, name: str, model: str | None = None) -> tuple[str, str]:
        """The model and parameter that `altermod` must name for a value, if the card is called `model`."""
        model = model or self.name
        return (
            (f"{model}_{name}", parasitics.kind_of(name)[1])
            if name in self.parasitic_names
            else (model, name)
        )

    def alterable(self, names: Collection[str]) -> bool:
        """Whether `altermod` reaches these parameters, so that a loaded circuit can be kept."""
        if not self.inline and names and not {*names, *self.values}.isdisjoint(self.parasitic_names):
            return False
        if module := self.module:  # a card's instance parameters are copied when the deck is read
            return not any(module.parameters[name].instance for name in names if name in module.parameters)
        own = set(names) & set(own_parameters(self.family))
        return not names or not (own or self.built.type == SUBCIRCUIT)

    def text(self) -> str:
        """The card as SPICE text."""
        if (built := self.built) is not self:
            added = ", ".join(self._effects().on).upper().replace("MJ", "M")
            remark = f"* ngspice's {self.type.upper()} lacks {added}, which the elements around it add."
            return f"{remark}\n{built.text()}" if added else _continued(built.text())
        given = {**self.defaults, **self.values}
        values = {name: _text(value) for name, value in given.items()}
        if self.type != SUBCIRCUIT:
            beside = [(name, *parasitics.kind_of(name)) for name in self.parasitics_on]
            models = [f".model {self.name}_{name} {kind} {key}={values[name]}" for name, kind, key in beside]
            return "\n".join([listed(f".model {self.name} {self.type}", self._effects().core()), *models])
        own = {name: value for name, value in values.items() if "." not in name}
        head = f".subckt {self.name} {' '.join(self.pins)}"
        body = [_with_values(statement, values) for statement in self.body]
        return "\n".join([listed(f"{head} params:" if own else head, own), *body, f".ends {self.name}"])

    def instance(
        self,
        label: str,
        nodes: Mapping[str, str],
        values: Mapping[str, float] | None = None,
        thermal_resistance: float | None = None,
    ) -> str:
        """An element line, and after it what the pins need that `nodes` does not map to a node."""
        built = self.built
        if built is not self and (unknown := sorted(set(values or ()) - {"m", *built.values})):
            raise InputError(
                f'{self.name} takes no "{unknown[0]}". {suggest(unknown[0], ["m", *built.values])}'
            )
        wired, further = wiring(self.device, self.terminals, label, nodes, thermal_resistance)
        settings = [f"{name}={written(value)}" for name, value in (values or {}).items()]
        if built is self and self.parasitics_on:
            count = "".join(f" {setting}" for setting in settings if setting.startswith("m="))
            outer = dict(zip(self.terminals, wired, strict=True))
            inner, lines = parasitics.around(
                self.parasitics_on, outer, f"_{label}", lambda name: f"{self.name}_{name}{count}"
            )
            wired, further = list(inner.values()), [*further, *lines]
        return "\n".join([" ".join([f"{built.letter}{label}", *wired, self.name, *settings]), *further])

    @property
    def built(self) -> "Card":
        """Itself, or a subcircuit of its name if it has leads, pads, or effects that ngspice lacks."""
        lacking = not self.values.keys().isdisjoint(own_parameters(self.family)) and self._effects().on
        if not lacking and (self.inline or not self.parasitics_on):
            return self
        effects = self._effects()
        core = effects.core()
        stored = {name: text for name, text in effects.values.items() if core.get(name) != text}
        effects = replace(
            effects, values={**effects.values, **{name: f"{{{STORED}{name}}}" for name in stored}}
        )
        stored |= {name: _text(self.values[name]) for name in self.parasitics_on}
        sizes = {name: self.values.get(name, value) for name, value in self._sizes().items()}
        pins = dict(zip(self.terminals, self.terminals, strict=True))
        count = " m={m}" if "m" in sizes else ""
        inner, around = parasitics.around(self.parasitics_on, pins, "", lambda n: f"{{{STORED}{n}}}{count}")
        device = Device(
            f"{self.letter.lower()}1", (*inner.values(),), self.name, {n: f"{{{n}}}" for n in sizes}
        )
        lines = [
            " ".join([".param", *(f"{STORED}{name}={text}" for name, text in stored.items())]),
            " ".join(
                [".model", self.name, self.type, *(f"{n}={v}" if v else n for n, v in effects.core().items())]
            ),
            *effects.lines(device),
            *around,
        ]
        body = tuple(Statement(line, self.place) for line in lines)
        return replace(self, type=SUBCIRCUIT, values=sizes, pins=self.terminals, body=body)

    def _sizes(self) -> dict[str, float]:
        if not self.module:
            return _SIZES[self.letter]
        own = self.module.parameters.items()
        sizes = {name: p.default for name, p in own if p.instance and name in ("w", "l", "nf") and p.default}
        # ngspice hands the M of an X line to all elements but Verilog-A's, unless the subcircuit takes it.
        return sizes if "m" in self.module.parameters else sizes | {"m": 1.0}

    @property
    def family(self) -> str:
        """The equations of a built-in model, as `aliases.family_of` names them."""
        return family_of(self.type, self.values.get("level"))

    def _effects(self) -> Effects:
        beside = self.parasitic_names
        texts = {name: _text(value) for name, value in self.values.items() if name not in beside}
        if texts.keys() & set(own_parameters(self.family)):  # the elements know one name for each value
            texts = {self.canonical(name): text for name, text in texts.items()}
        return Effects.of(self.family, self.type, texts)

    def inner_values(self) -> dict[str, float | str]:
        """The parameters of a subcircuit's models, as `model.parameter`, and its plain R, C and L."""
        found: dict[str, float | str] = {}
        for statement in self.body:
            if statement.words[0] == ".model":
                name, _, values = model_parts(statement)
                found |= {f"{name}.{key}": number_or_text(key, value) for key, value in values.items()}
            elif (value := _plain_value(statement)) is not None:
                found[f"{statement.keyword}.{statement.keyword[0]}"] = value
        return found


def _continued(text: str) -> str:
    """With one value on each line of a `.param` or a `.model`."""
    lines = text.split("\n")
    return "\n".join(
        re.sub(r" (?=\w+=)", "\n+ ", x) if x.startswith((".param", ".model")) else x for x in lines
    )


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else written(value)


def number_or_text(name: str, text: str) -> float | str:
    number = None if name == "version" else spice_number(text.strip("'{}"))
    return text if number is None else number


def _plain_value(statement: Statement) -> float | None:
    is_passive = statement.keyword[:1] in ("r", "c", "l") and len(statement.words) > 3
    return spice_number(statement.words[3]) if is_passive else None


def _with_values(statement: Statement, values: Mapping[str, str]) -> str:
    value = values.get(f"{statement.keyword}.{statement.keyword[:1]}")
    if value and _plain_value(statement) is not None:
        words = statement.text.split(maxsplit=4)
        return " ".join([*words[:3], value, *words[4:]])
    if statement.words[0] != ".model":
        return statement.text
    name, kind, own = model_parts(statement)
    changed = {
        key.removeprefix(f"{name}."): value for key, value in values.items() if key.startswith(f"{name}.")
    }
    return listed(f".model {name} {kind}", own | changed) if changed else statement.text
