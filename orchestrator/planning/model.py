"""The [model] section becomes a card."""

import contextlib
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from orchestrator.arrays import Values
from orchestrator.errors import InputError, suggest
from orchestrator.jobs.source import JobSource
from orchestrator.models import catalogue
from orchestrator.models.card import SUBCIRCUIT, Card
from orchestrator.models.catalogue import Entry
from orchestrator.models.library.flattening import Flat, flatten
from orchestrator.models.library.loading import Library, is_verilog_a, load_card, open_library
from orchestrator.models.library.placing import Size, is_wrapper, place
from orchestrator.models.naming import with_own_modules, without_hash
from orchestrator.models.netlist.statements import model_parts
from orchestrator.observer import Observer
from orchestrator.planning.measurements import Measurement

# What the built-in MOSFETs take on the instance line.
_MOS_GEOMETRY = ("w", "l", "m", "ad", "as", "pd", "ps")


@dataclass(frozen=True)
class Model:
    """The card to start from, and the catalogue's entry for its kind if there is one."""

    card: Card
    entry: Entry | None
    wrapped: Sequence[tuple[Size, Size]] = field(default=(), repr=False)  # by size, what a wrapper set

    def wrapper_instance(self, measurement: Measurement) -> dict[str, float]:
        """The instance parameters that the flattened subcircuit gave this measurement's device."""
        return next((dict(values) for size, values in self.wrapped if size == measurement.size), {})

    @property
    def tnom(self) -> str | None:
        """The parameter that holds the temperature at which the card's values apply."""
        if self.entry:
            return self.entry.tnom or None
        known = self.known_names()
        return next((name for name in ("tnom", "tref") if known is None or name in known), None)

    @property
    def geometry(self) -> dict[str, str]:
        """The instance parameter that each dimension in a file's header goes to."""
        if self.entry:
            return dict(self.entry.geometry)
        if self.card.type in ("nmos", "pmos"):
            return {name: name for name in _MOS_GEOMETRY}
        known = self.known_names() or ()
        return {name: name for name in (*_MOS_GEOMETRY, "nf") if name in known and name != "m"}

    def known_names(self) -> Collection[str] | None:
        """Every parameter of the model, or None for a built-in one, which ngspice is asked about."""
        if self.card.type == SUBCIRCUIT:
            return [*self.card.defaults, *self.card.values, *self.card.inner_values()]
        return [*self.card.module.parameters, *self.card.parasitic_names] if self.card.module else None

    def refuse_unknown(self, name: str, place: str) -> None:
        known = self.known_names()
        inner = [model_parts(line)[0] for line in self.card.body if line.words[0] == ".model"]
        if known is not None and name not in known and name.rpartition(".")[0] not in inner:
            raise InputError(f'{place}the model has no parameter "{name}". {suggest(name, known)}')

    def instance_for(self, one: Measurement, given: Values, on_card: Collection[str]) -> dict[str, float]:
        """The header's geometry fills what is not `given`, unless the card is meant to hold it."""
        for name, value in given.items():
            if name in ("w", "l", "m", "nf", "area") and value <= 0 and self.entry:
                raise InputError(
                    f"{one.place}the instance parameter {name} is {value:g}. Give a size above zero."
                )
            if name != "m":
                self.refuse_unknown(name, one.place)
        counted = any(key.startswith("NUM_OF_TRANS") for key in one.table.header)  # devices in parallel
        geometry = ({"m": "m"} if counted else {}) | self.geometry
        from_header = self.wrapper_instance(one) | {
            geometry[key]: value for key, value in one.table.instance.items() if key in geometry
        }
        return {name: value for name, value in from_header.items() if name not in on_card} | dict(given)

    def with_values(self, values: dict[str, float]) -> "Model":
        return replace(self, card=self.card.with_values(values))


def load_model(
    source: JobSource,
    polarity: int = 1,
    measurements: Sequence[Measurement] = (),
    observer: Observer | None = None,
) -> Model:
    """From the user's source or the catalogue, with the values of the start card on top.

    A binned or wrapped model is flattened for the sizes of the `measurements`.
    """
    section, observer = source.job.model, observer or Observer()
    entry = _entry(source)
    sizes = [one.size for one in measurements]
    card: Card | None = None
    instances: Sequence[Size] = ()
    if section.source:
        own = _load(source, section.source, sizes, observer, choose=True, types=None)
        card, instances = own.card, own.instances
    if section.start:
        types = [card.type] if card else _types(entry)
        choose = card is None or is_verilog_a(source.path(section.source or ""))
        start = _load(source, section.start, sizes, observer, choose=choose, types=types, beside=card)
        card = card or (entry.card(start.card.polarity) if entry else start.card)
        if _kind(start.card) != _kind(card) and (entry or start.card.type != card.type):
            raise InputError(
                f"{source.place('model', 'start')}the start is a card of {_kind(start.card)}, but the model "
                f"is {_kind(card)}. Start from a card of the same model."
            )
        card, instances = card.with_values(start.card.values), start.instances or instances
    if card is None:
        assert entry
        card = entry.card(polarity)
    if entry and entry.device != card.device.name:
        raise InputError(
            f"{source.place('model')}`name` is a {entry.device} but the file is not. Drop `name`."
        )
    card = _of_polarity(source, card, polarity)
    if source.job.fit.name:
        card = replace(with_own_modules(card), name=source.job.fit.name)
    wrapped = tuple(zip(sizes, instances, strict=False))
    return Model(card, entry or catalogue.of_card(card), wrapped)


def _of_polarity(source: JobSource, card: Card, polarity: int) -> Card:
    """The user's own Verilog-A as a p-type device, unless the job or its card sets the switch."""
    switch = card.module.p_type if card.module else None
    if polarity > 0 or not switch or switch[0] in (*card.values, *source.job.model.fixed):
        return card
    return card.with_values(dict([switch]))


def device_of(source: JobSource) -> str:
    """The kind of device, which readers need before the polarity and sizes, and so the card, are known."""
    section = source.job.model
    if entry := _entry(source):
        return entry.device
    path = source.path(section.source or section.start or "")
    if is_verilog_a(path):
        return load_card(path, terminals=section.terminals).device.name
    library = open_library(path, section.card, section.section, section.terminals, (), Observer().warn)
    if _stays_whole(source, library, None if section.source else ()):
        return library.card().device.name
    placed = place(library, {})
    return library.model(next(iter(placed.models.values())), placed.scope).device.name


def _entry(source: JobSource) -> Entry | None:
    section = source.job.model
    if not section.is_named:
        raise InputError(
            f"{source.place('model')}give `name` for a model of the catalogue, or `source` for a file."
        )
    try:
        return catalogue.entry(section.name) if section.name else None
    except InputError as error:
        raise InputError(f"{source.place('model', 'name')}{error}") from None


def _types(entry: Entry | None) -> list[str]:
    return list(dict.fromkeys([entry.type, entry.p_type.get("type", entry.type)])) if entry else []


def _kind(card: Card) -> str:
    """In words. Gummel-Poon and VBIC are both of the type npn, and differ in level."""
    entry = catalogue.of_card(card)
    level = "" if entry or "level" not in card.values else f", level {card.values['level']}"
    return f'{entry.name} (type "{card.type}")' if entry else f'type "{without_hash(card.type)}"{level}'


def _load(
    source: JobSource,
    given: str,
    sizes: Sequence[Size],
    observer: Observer,
    *,
    choose: bool,
    types: Collection[str] | None,
    beside: Card | None = None,
) -> Flat:
    """`types` is what to flatten a subcircuit to: None for not at all, empty for whatever it wraps.

    A start card may be of the Verilog-A of the source that it is `beside`.
    """
    section, path = source.job.model, source.path(given)
    if is_verilog_a(path):
        return Flat(load_card(path, terminals=section.terminals), ())
    name, part = (section.card, section.section) if choose else (None, None)
    library = open_library(
        path, name, part, section.terminals, beside.modules if beside else (), observer.warn
    )
    if _stays_whole(source, library, types):
        return Flat(library.card(), ())
    return flatten(library, sizes, types or ())


def _stays_whole(source: JobSource, library: Library, types: Collection[str] | None) -> bool:
    if not library.is_subcircuit:
        return library.is_bare_model
    if types and SUBCIRCUIT not in types:  # a card of ours may be a `.model` in the form of a subcircuit
        return library.native and library.card().type != SUBCIRCUIT
    # An earlier run of a subcircuit goes on as one, even if it is a mere wrapper.
    is_run = source.path(source.job.model.start or "").is_dir()
    return types is None or SUBCIRCUIT in types or is_run or not is_wrapper(library)


def check_model_keys(source: JobSource, model: Model) -> None:
    """Keys of [model] that would otherwise be passed over without a word."""
    section = source.job.model
    for key in ("terminals", "card", "section"):
        if getattr(section, key) and not (section.source or section.start):
            raise InputError(
                f"{source.place('model', key)}`{key}` is about a file. Give `source`, or remove the key."
            )
    for name in section.fixed:
        model.refuse_unknown(name, source.place("model", "fixed", name))


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Cures for a card name the keys of a job, and the commands that take a bare card have flags instead."""
    try:
        yield
    except InputError as error:
        raise InputError(with_flags(str(error))) from None


def with_flags(text: str) -> str:
    text = re.sub(r"`(card|section|terminals)`(?: under \[model\])?", r"--\1", text)
    text = re.sub(r'\bcard = (?=")', "--card ", text)
    return re.sub(r'\[("\w+"(?:, "\w+")+)\]', lambda pins: pins[1].replace('", "', ","), text)
