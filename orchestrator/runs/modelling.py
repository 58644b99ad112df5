"""The [model] section becomes a card."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from orchestrator.errors import InputError, suggest
from orchestrator.models import catalogue
from orchestrator.models.card import SUBCIRCUIT, Card
from orchestrator.models.catalogue import Entry
from orchestrator.models.library import load_card
from orchestrator.models.statements import model_parts
from orchestrator.runs.jobfile import JobSource

# What the built-in MOSFETs take on the instance line.
_MOS_GEOMETRY = ("w", "l", "m", "ad", "as", "pd", "ps")


@dataclass(frozen=True)
class Model:
    """The card to start from, and the catalogue's entry for its kind if there is one."""

    card: Card
    entry: Entry | None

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
            return [*self.card.values, *self.card.inner_values()]
        return self.card.module.parameters if self.card.module else None

    def refuse_unknown(self, name: str, place: str) -> None:
        known = self.known_names()
        inner = [model_parts(line)[0] for line in self.card.body if line.words[0] == ".model"]
        if known is not None and name not in known and name.rpartition(".")[0] not in inner:
            raise InputError(f'{place}the model has no parameter "{name}". {suggest(name, known)}')

    def with_values(self, values: dict[str, float]) -> "Model":
        return replace(self, card=self.card.with_values(values))


def load_model(source: JobSource, polarity: int = 1) -> Model:
    """From the user's source or the catalogue, with the values of the start card on top."""
    section = source.job.model
    if not (section.name or section.source or section.start):
        raise InputError(
            f"{source.place('model')}give `name` for a model of the catalogue, or `source` for a file."
        )
    try:
        entry = catalogue.entry(section.name) if section.name else None
    except InputError as error:
        raise InputError(f"{source.place('model', 'name')}{error}") from None

    def load(given: str, choose: bool) -> Card:
        name, part = (section.card, section.section) if choose else (None, None)
        return load_card(source.path(given), name=name, section=part, terminals=section.terminals)

    card = load(section.source, choose=True) if section.source else None
    start = load(section.start, choose=card is None or bool(card.module)) if section.start else None
    if card is None:
        card = entry.card(start.polarity if start else polarity) if entry else start
    assert card is not None
    if start:
        if start.type != card.type:
            raise InputError(
                f'{source.place("model", "start")}the start is a card of type "{start.type}", but the model '
                f'is of type "{card.type}". Start from a card of the same model.'
            )
        card = card.with_values(start.values)
    if entry and entry.device != card.device.name:
        raise InputError(
            f"{source.place('model')}`name` is a {entry.device} but the file is not. Drop `name`."
        )
    return Model(card, entry or catalogue.of_type(card.type, card.values.get("level")))


def device_of(source: JobSource) -> str:
    """The kind of device, which readers need before the polarity, and so the card, is known."""
    section = source.job.model
    if section.name and section.name.lower() in catalogue.names():
        return catalogue.entry(section.name).device
    return load_model(source).card.device.name
