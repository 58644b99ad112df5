"""libngspice through PySpice: a circuit is loaded once, altered per trial and read from memory."""

import logging
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from PySpice.Spice.NgSpice.Shared import NgSpiceShared, ffi

from orchestrator.arrays import Floats, Values
from orchestrator.errors import SimulatorError
from orchestrator.spice.benches.bench import Bench, TrialFailed
from orchestrator.spice.engines import SETTINGS, Retire, linked, refuse_unknown, result, words
from orchestrator.spice.installation import CURE, library_path

_MOST_CIRCUITS = 256


class _Library(NgSpiceShared):
    """PySpice's binding, but with output collected rather than judged: it raises on harmless notes."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.dead = False
        super().__init__()

    @property
    def library_path(self) -> str:
        return library_path()

    @staticmethod
    def _send_char(message: Any, _id: int, handle: Any) -> int:
        ffi.from_handle(handle).lines.append(ffi.string(message).decode(errors="replace").partition(" ")[2])
        return 0

    @staticmethod
    def _send_stat(_message: Any, _id: int, _handle: Any) -> int:
        return 0

    @staticmethod
    def _send_init_data(_data: Any, _id: int, _handle: Any) -> int:
        return 0

    @staticmethod
    def _exit(status: int, _unload: bool, _quit: bool, _id: int, handle: Any) -> int:
        ffi.from_handle(handle).dead = True
        return status

    def command(self, text: str) -> None:
        if not self.dead:
            self._ngspice_shared.ngSpice_Command(text.encode())

    def forget_commands(self) -> None:
        """ngspice keeps every command until it is sent a null one."""
        self._ngspice_shared.ngSpice_Command(ffi.NULL)

    def load(self, deck: str) -> None:
        lines = [ffi.new("char[]", line.encode()) for line in [*deck.splitlines(), ".end"]]
        self._ngspice_shared.ngSpice_Circ(ffi.new("char *[]", [*lines, ffi.NULL]))

    def vector(self, name: str) -> Any:
        info = self._ngspice_shared.ngGet_Vec_Info(name.encode())
        if info == ffi.NULL:
            return None
        if not info.v_length:
            return np.zeros(0)
        if info.v_realdata != ffi.NULL:
            return np.frombuffer(ffi.buffer(info.v_realdata, 8 * info.v_length)).copy()
        return np.frombuffer(ffi.buffer(info.v_compdata, 16 * info.v_length), complex).copy()


@dataclass
class _Circuit:
    key: tuple[object, ...]
    values: dict[str, float]
    commands: dict[str, str] = field(default_factory=dict)  # that alter each of them, up to the number


class Engine:
    def __init__(self) -> None:
        logging.getLogger("PySpice").setLevel(logging.CRITICAL)  # it calls every ngspice after 34 unsupported
        try:
            self._library = _Library()
        except OSError as error:
            raise SimulatorError(
                f"libngspice is missing ({str(error).split('.  ')[0]}). {CURE} "
                "SPICEFIT_LIBNGSPICE names a library in another place; `--engine batch` needs none."
            ) from None
        for setting in SETTINGS:
            self._library.command(setting)
        self.cpu_seconds = 0.0
        self._circuits: list[_Circuit] = []  # in ngspice's order: the newest is number 1
        self._current: _Circuit | None = None
        self._modules: dict[str, object] = {}
        self._spoilt = self._used = False

    def run(self, bench: Bench, values: Values) -> Floats:
        library = self._library
        if self._spoilt or library.dead:
            raise Retire
        library.lines.clear()
        began = time.process_time()
        try:
            self._prepare(bench, values)
            library.command(bench.aids)
            library.command(bench.analysis)
            lines = library.lines.copy()
            found = {} if library.dead else {name: library.vector(name) for name in bench.vectors}
            library.command("destroy all")
            library.forget_commands()
        finally:
            self.cpu_seconds += time.process_time() - began
        return result(bench, {name: vector for name, vector in found.items() if vector is not None}, lines)

    def _prepare(self, bench: Bench, values: Values) -> None:
        """Make the bench the current circuit, with exactly these values."""
        alterable = bench.alterable(values)
        key = (bench.key, bench.structure(values) if alterable else None)
        circuit = next((circuit for circuit in self._circuits if circuit.key == key), None)
        if circuit and not alterable:
            self._remove(circuit)
        if circuit and alterable:
            self._select(circuit)
        elif alterable:
            circuit = self._load(bench, bench.to_load(values), key)
            circuit.commands = {name: "altermod {} {}=".format(*bench.on_card(name)) for name in values}
        else:
            circuit = self._load(bench, values, key)
        if alterable:
            # Also straight after loading: decks and commands round the last digit differently, and a
            # trial's result must not depend on whether it was the first in its worker.
            for name, value in values.items():
                if circuit.values.get(name) != value:
                    self._library.command(f"{circuit.commands[name]}{float(value)!r}")
            circuit.values = dict(values)
            if any(line.startswith("Error") for line in self._library.lines):
                self._spoilt = True
                raise TrialFailed("a parameter could not be altered", words(self._library.lines))

    def _load(self, bench: Bench, values: Values, key: tuple[object, ...]) -> _Circuit:
        library = self._library
        deck = bench.deck(values)
        for module in bench.card.modules:
            if module.name not in self._modules:
                if self._used:  # a module that comes after a circuit can crash ngspice, even if that is gone
                    raise Retire
                library.command(f"osdi {linked(module.osdi)}")
                self._modules[module.name] = module.osdi
            elif self._modules[module.name] != module.osdi:
                raise Retire  # ngspice cannot unload a module, and would keep the old one of this name
        if len(self._circuits) >= _MOST_CIRCUITS:
            self._remove(self._circuits[-1])
        library.load(deck)
        self._used = True
        # After a faulty deck ngspice may or may not have kept a circuit, so its numbering is lost.
        self._spoilt = True
        refuse_unknown(library.lines)
        if library.dead or any(line.lower().startswith(("error", "fatal")) for line in library.lines):
            raise TrialFailed("ngspice refused the deck", words(library.lines))
        self._spoilt = False
        self._current = _Circuit(key, {})
        self._circuits.insert(0, self._current)
        return self._current

    def _select(self, circuit: _Circuit) -> None:
        if circuit is not self._current:
            self._library.command(f"setcirc {self._circuits.index(circuit) + 1}")
            self._current = circuit

    def _remove(self, circuit: _Circuit) -> None:
        self._select(circuit)
        self._library.command("remcirc")
        self._circuits.remove(circuit)
        self._current = None
