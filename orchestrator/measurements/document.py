from pathlib import Path

from orchestrator.errors import InputError
from orchestrator.measurements.raw import Notes


class Document:
    def __init__(self, name: str, text: str) -> None:
        self.name, self.head, self.lines, self.notes = name, text[:65536], text.splitlines(), Notes()

    def place(self, index: int) -> str:
        return f"{self.name} line {index + 1}"


def load(name: str, sheet: str | None) -> Document:
    try:
        return Document(name, Path(name).read_text("utf-8-sig"))
    except (OSError, UnicodeError) as problem:
        raise InputError(f"{name}: {problem}") from None
