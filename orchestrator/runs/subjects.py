"""A run folder or a card becomes a subject for checks and circuits."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from orchestrator.assess.subject import SWEPT, Span, Subject, ranges_of
from orchestrator.errors import InputError, suggest
from orchestrator.files import read_text
from orchestrator.models.card import Card
from orchestrator.models.library import load_card
from orchestrator.runs.folder import RESULT
from orchestrator.runs.measuring import ROOM_TEMPERATURE
from orchestrator.runs.modelling import Model
from orchestrator.runs.observer import Observer
from orchestrator.runs.stored import read_result
from orchestrator.spice.bench import Conditions


@dataclass(frozen=True)
class Choices:
    """What the user says of a model. A run's own measurement fills what is left out."""

    card: str | None = None
    section: str | None = None
    terminals: Sequence[str] | None = None
    temperature: float | None = None
    instance: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, Span] = field(default_factory=dict)


@dataclass(frozen=True)
class Loaded:
    name: str
    file: Path
    run: Path | None
    subject: Subject


def load_subject(path: Path, choices: Choices, observer: Observer) -> Loaded:
    if not path.exists():
        raise InputError(f"{path}: there is no such run folder or card. Check the path.")
    folder = path if path.is_dir() else path.parent if path.name == "model.lib" else None
    # A lot's folder has a typical card, but no measurement of its own.
    run = folder if folder and (folder / RESULT).exists() and "errors" in read_result(folder) else None
    file = path / "model.lib" if path.is_dir() else path
    if not file.exists():
        read_result(path)  # says whether the run is unfinished, or none at all
    if run:  # it has one card, and may be compared with one from a library
        choices = replace(choices, card=None, section=None, terminals=None)
    card = load_card(
        file, name=choices.card, section=choices.section, terminals=choices.terminals, warn=observer.warn
    )
    temperature, instance, ranges = _as_measured(run, card) if run else (ROOM_TEMPERATURE, {}, {})
    if choices.temperature is not None:
        temperature = choices.temperature
    if not -273.15 < temperature < math.inf:
        raise InputError(f"The temperature is {temperature:g} C. Give one above absolute zero.")
    conditions = Conditions(temperature, instance | _instance(choices.instance, card, file))
    name = folder.resolve().name if folder else card.name if choices.card else path.stem
    return Loaded(name, file, run, Subject(card, conditions, ranges | _ranges(choices.ranges, card)))


def nominal(measured: Sequence[Conditions]) -> Conditions:
    """The size and temperature of the measurement nearest room temperature, without its leads."""
    nearest = min(measured, key=lambda one: abs(one.temperature - ROOM_TEMPERATURE))
    return Conditions(nearest.temperature, nearest.instance)


def _as_measured(run: Path, card: Card) -> tuple[float, dict[str, float], dict[str, Span]]:
    try:
        targets = read_result(run)["errors"]
        conditions = nominal([Conditions(one["temperature"], one["instance"]) for one in targets.values()])
        rows = list(csv.DictReader(io.StringIO(read_text(run / "curves.csv", "file of curves"))))
        names = SWEPT[card.device.name]
        columns = [(name, np.array([float(row[name]) for row in rows if row.get(name)])) for name in names]
    except (KeyError, ValueError, TypeError, csv.Error):
        raise InputError(
            f"{run}: its result.json or curves.csv is damaged. Run its job.toml again."
        ) from None
    return conditions.temperature, dict(conditions.instance), ranges_of(card, columns)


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
    for name, (low, high) in given.items():
        if name not in known:
            raise InputError(f'A {card.device.name} has no range "{name}". {suggest(name, known)}')
        if not -1e5 < low < high < 1e5:
            raise InputError(f"The range of {name} is {low:g} to {high:g} V. Give the lower voltage first.")
    return dict(given)
