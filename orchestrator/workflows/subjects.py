"""A run folder or a card becomes a subject for checks and circuits."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from orchestrator.assess.subject import SWEPT, Span, Subject, ranges_of
from orchestrator.errors import InputError, suggest
from orchestrator.models.card import Card
from orchestrator.models.library.flattening import flatten
from orchestrator.models.library.loading import is_verilog_a, load_card, open_library
from orchestrator.objective.objective import Objective
from orchestrator.observer import Observer
from orchestrator.planning.measurements import ROOM_TEMPERATURE
from orchestrator.planning.model import Model, naming_flags, with_flags
from orchestrator.runfolder.curves import read_biases
from orchestrator.runfolder.layout import CARD
from orchestrator.runfolder.limits import Limits, read_limits
from orchestrator.runfolder.result import LotResult, RunResult
from orchestrator.runfolder.result_file import holds_run, read_result, run_folder_of
from orchestrator.spice.benches.bench import Conditions


@dataclass(frozen=True)
class Choices:
    """What the user says of a model. A run's own measurement fills what is left out."""

    card: str | None = None
    section: str | None = None
    terminals: Sequence[str] | None = None
    temperature: float | None = None
    instance: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, Span] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.terminals, str):  # as the flag has it
            object.__setattr__(self, "terminals", self.terminals.replace(",", " ").split())


@dataclass(frozen=True)
class Loaded:
    name: str
    file: Path
    run: Path | None
    subject: Subject
    limits: Limits


def _card(file: Path, choices: Choices, observer: Observer) -> tuple[Card, Mapping[str, float]]:
    """With the values for its instance. A PDK's wrapper or bins are flattened for the size that is given."""
    if is_verilog_a(file):
        return load_card(file, terminals=choices.terminals), choices.instance
    library = open_library(
        file,
        choices.card,
        choices.section,
        choices.terminals,
        (),
        lambda text: observer.warn(with_flags(text)),
    )
    if not library.needs_size:
        return library.card(), choices.instance
    size = {name.lower(): value for name, value in choices.instance.items()}
    flat = flatten(library, [size])
    return flat.card, {**flat.instances[0], **size}


def load_subject(path: Path, choices: Choices, observer: Observer) -> Loaded:
    folder = run_folder_of(path)
    if folder and not holds_run(folder):
        folder = None if (folder / CARD).exists() else folder  # a card that someone put in a folder
    result = read_result(folder) if folder else None
    file = path / CARD if path.is_dir() else path
    if folder:  # it has one card, and may be compared with one from a library
        choices = replace(choices, card=None, section=None, terminals=None)
    with naming_flags():
        card, given = _card(file, choices, observer)
    temperature, instance, ranges = (
        _as_measured(folder, result, card) if folder and result else (ROOM_TEMPERATURE, {}, {})
    )
    if choices.temperature is not None:
        temperature = float(choices.temperature)
    if not -273.15 < temperature < math.inf:
        raise InputError(f"The temperature is {temperature:g} C. Give one above absolute zero.")
    conditions = Conditions(temperature, instance | _instance(given, card, file))
    name = card.name if choices.card else file.stem
    name = file.absolute().parent.resolve().name if file.name == CARD and not choices.card else name
    run = folder if isinstance(result, RunResult) else None  # a lot has no report to show a circuit in
    return Loaded(
        name, file, run, Subject(card, conditions, ranges | _ranges(choices.ranges, card)), read_limits(file)
    )


def nominal(measured: Sequence[Conditions]) -> Conditions:
    """The size and temperature of the measurement nearest room temperature, without its leads."""
    nearest = min(measured, key=lambda one: abs(one.temperature - ROOM_TEMPERATURE))
    return Conditions(nearest.temperature, nearest.instance)


def measured_subject(card: Card, objective: Objective) -> Subject:
    """The card over the range of a run's data."""
    columns = [(n, one.dataset.columns[n][one.rows]) for one in objective.series for n in one.dataset.inputs]
    conditions = nominal([dataset.setup.conditions for dataset in objective.datasets])
    return Subject(card, conditions, ranges_of(card, columns))


def _as_measured(
    run: Path, result: RunResult | LotResult, card: Card
) -> tuple[float, dict[str, float], dict[str, Span]]:
    if isinstance(result, LotResult):
        return result.measured.temperature, dict(result.measured.instance), dict(result.measured.ranges)
    conditions = nominal([Conditions(one.temperature, one.instance) for one in result.errors.values()])
    biases = read_biases(run, SWEPT[card.device.name])
    return conditions.temperature, dict(conditions.instance), ranges_of(card, biases.items())


def _instance(given: Mapping[str, float], card: Card, file: Path) -> dict[str, float]:
    values = {name.lower(): float(value) for name, value in given.items()}
    for name, value in values.items():
        if not re.fullmatch(r"[a-z_][a-z0-9_]*", name) or not math.isfinite(value):
            raise InputError(
                f'The instance value "{name}={value:g}" is not a name and a number. Write w=10u.'
            )
        if name != "m":
            Model(card, None).refuse_unknown(name, f"{file}: ")
    return values


def _ranges(given: Mapping[str, Span], card: Card) -> dict[str, Span]:
    known = SWEPT[card.device.name]
    ranges = {}
    for name, span in given.items():
        try:
            low, high = map(float, span)
        except (TypeError, ValueError):
            raise InputError(f"The range of {name} is {span!r}. Give two voltages, as in (0, 5).") from None
        if name not in known:
            raise InputError(f'A {card.device.name} has no range "{name}". {suggest(name, known)}')
        if not -1e5 < low < high < 1e5:
            raise InputError(f"The range of {name} is {low:g} to {high:g} V. Give the lower voltage first.")
        ranges[name] = low, high
    return ranges
