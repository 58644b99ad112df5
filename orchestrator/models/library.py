"""Turns the user's `.va`, `.model` or `.subckt` file, or a run's model.lib, into a card."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from orchestrator.errors import InputError, suggest
from orchestrator.files import read_text
from orchestrator.models import catalogue
from orchestrator.models.card import BUILT_IN, SUBCIRCUIT, Card, number_or_text, subcircuit_head
from orchestrator.models.compiler import compile_file
from orchestrator.models.statements import Statement, assignments, model_parts, sections, statements
from orchestrator.models.terminals import assign
from orchestrator.models.veriloga import Module

# Ratings and labels that vendors put on cards, and that no simulation reads.
_LABELS = {"mfg", "iave", "vpk", "ipk", "diss", "icrating", "vceo"}
_PASSIVE_TYPES = {"r", "res", "c", "l", "sw", "csw"}


@dataclass
class Library:
    """The top level of a SPICE file."""

    models: dict[str, Statement] = field(default_factory=dict)
    subcircuits: dict[str, list[Statement]] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    functions: list[Statement] = field(default_factory=list)


def load_card(
    path: Path,
    *,
    name: str | None = None,
    section: str | None = None,
    terminals: Sequence[str] | None = None,
    modules: Sequence[Module] = (),
) -> Card:
    """The card in a file or run folder. `name` and `section` choose among several.

    `modules` is Verilog-A that the caller has already compiled.
    """
    if path.is_dir():
        path = path / "model.lib"
    if path.suffix.lower() in (".va", ".vams"):
        module = compile_file(path)
        return Card(
            f"{module.name}_fit", module.name, *assign(module.ports, str(path), terminals), {}, (module,)
        )
    library = read_library(path, section)
    chosen = _choose(library, name, path)
    if not terminals and (noted := re.search(r"^\* terminals: (.+)$", read_text(path, "model file"), re.M)):
        terminals = noted[1].split()
    if chosen in library.subcircuits:
        return _subcircuit(library, chosen, path, terminals, modules)
    return _model(library.models[chosen], path, terminals, modules)


def read_library(path: Path, section: str | None = None) -> Library:
    library = Library()
    block: list[Statement] = []
    depth = 0
    for statement in statements(path, section):
        keyword = statement.words[0]
        if keyword == ".subckt" and not depth:
            block = library.subcircuits[subcircuit_head(statement)[0]] = []
        if depth or keyword == ".subckt":
            block.append(statement)
            depth += (keyword == ".subckt") - (keyword == ".ends")
        elif keyword == ".model":
            library.models[model_parts(statement)[0]] = statement
        elif keyword == ".param":
            library.parameters |= assignments(statement.text)[1]
        elif keyword == ".func":
            library.functions.append(statement)
    if depth:
        raise InputError(f"{block[0].place}: this .subckt has no .ends. Add one.")
    return library


def _choose(library: Library, name: str | None, path: Path) -> str:
    names = [*library.subcircuits, *library.models]
    if not names:
        if found := sections(path):
            raise InputError(
                f"{path}: the models are in sections. Give `section`, one of: {', '.join(found)}."
            )
        raise InputError(f"{path}: found no .model or .subckt. Verilog-A files need the ending .va.")
    if name:
        if name.lower() not in names:
            raise InputError(f'{path}: there is no model or subcircuit "{name}". {suggest(name, names)}')
        return name.lower()
    used = {word for block in library.subcircuits.values() for line in block[1:-1] for word in line.words}
    tops = [candidate for candidate in names if candidate not in used]
    if len(tops) != 1:
        raise InputError(
            f"{path}: there are several models. Choose with `card`. {suggest('', tops or names)}"
        )
    return tops[0]


def _model(
    statement: Statement, path: Path, terminals: Sequence[str] | None, modules: Sequence[Module]
) -> Card:
    name, kind, texts = model_parts(statement)
    values = {key: number_or_text(key, text) for key, text in texts.items() if key not in _LABELS}
    if kind == "d":
        values.pop("type", None)
    for key, value in values.items():
        if isinstance(value, str) and value and key != "version":
            raise InputError(f'{statement.place}: {key} = "{value}" is not a number. Write its value out.')
    if kind in BUILT_IN:
        return Card(name, kind, *assign(BUILT_IN[kind][1].split(), str(path)), values)
    module = module_of(kind, statement, path, modules)
    return Card(name, kind, *assign(module.ports, str(path), terminals), values, (module,))


def _subcircuit(
    library: Library, name: str, path: Path, terminals: Sequence[str] | None, modules: Sequence[Module]
) -> Card:
    """One self-contained subcircuit: what it uses from the top level moves inside it."""
    head, *inside, _ = library.subcircuits[name]
    _, pins, defaults = subcircuit_head(head)
    body: list[Statement] = []
    depth = 0
    for statement in inside:
        depth += (statement.words[0] == ".subckt") - (statement.words[0] == ".ends")
        if statement.words[0] == ".param" and not depth:
            defaults |= assignments(statement.text)[1]
        else:
            body.append(statement)
    outside = {key: [statement] for key, statement in library.models.items()} | library.subcircuits
    del outside[name]
    for statement in body:  # grows as the helpers' own helpers are found
        if not statement.text.startswith("."):
            for word in statement.words[1:]:
                body += outside.pop(word, [])
    kinds = {model_parts(line)[1]: line for line in body if line.words[0] == ".model"}
    foreign = [kind for kind in kinds if kind not in BUILT_IN and kind not in _PASSIVE_TYPES]
    values = {key: number_or_text(key, text) for key, text in (library.parameters | defaults).items()}
    return Card(
        name,
        SUBCIRCUIT,
        *assign(pins, head.place, terminals),
        values={key: _braced(value) for key, value in values.items()},
        modules=tuple(module_of(kind, kinds[kind], path, modules) for kind in foreign),
        pins=pins,
        body=(*library.functions, *body),
    )


def _braced(value: float | str) -> float | str:
    return f"{{{value}}}" if isinstance(value, str) and not value.startswith(("{", "'")) else value


def module_of(kind: str, statement: Statement, path: Path, compiled: Sequence[Module] = ()) -> Module:
    """The Verilog-A behind a model type: in a `.va` file beside the card, else from the catalogue."""
    for module in compiled:
        if module.name == kind:
            return module
    for source in (path.with_suffix(".va"), path.with_name(f"{kind}.va")):
        if source.is_file() and (module := compile_file(source)).name == kind:
            return module
    if entry := catalogue.of_type(kind):
        return entry.card().modules[0]
    raise InputError(
        f'{statement.place}: the model type "{kind}" is neither built into ngspice nor in the catalogue. '
        f"Put its Verilog-A beside the card as {path.with_suffix('.va').name}."
    )
