"""SPICE text as whole statements, with includes and library sections followed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from orchestrator.errors import InputError, suggest
from orchestrator.files import read_text

_TRAILING_COMMENT = re.compile(r";.*|(?:^|\s)(?:\$(?:\s.*|$)|//.*)")
_QUOTED_OR_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_ASSIGNED = re.compile(r"([A-Za-z_][\w.]*)\s*=(?!=)")


@dataclass(frozen=True)
class Statement:
    """One statement, continuation lines joined and comments removed."""

    text: str
    place: str

    @property
    def words(self) -> list[str]:
        return self.text.lower().split()


def statements(path: Path, section: str | None = None, _open: tuple[object, ...] = ()) -> Iterator[Statement]:
    """The statements of a file outside any `.lib` section, or those of the named section."""
    if (path.resolve(), section) in _open:
        raise InputError(f"{path}: the file includes itself. Remove that line.")
    trail = (*_open, (path.resolve(), section))
    wanted = section.lower() if section else None
    sections: list[str] = []
    inside: str | None = None
    control = False
    for statement in _joined(path):
        keyword = statement.words[0]
        arguments = ["".join(found) for found in _QUOTED_OR_WORD.findall(statement.text)][1:]
        if control or keyword == ".control":  # commands are no part of a model, and can run programs
            control = keyword != ".endc"
        elif keyword == ".lib" and len(arguments) == 1 and not (path.parent / arguments[0]).is_file():
            inside = arguments[0].lower()
            sections.append(inside)
        elif keyword == ".endl":
            inside = None
        elif inside != wanted or keyword == ".end":
            continue
        elif keyword in (".include", ".inc", ".lib"):
            if not arguments or not (path.parent / arguments[0]).is_file():
                raise InputError(
                    f'{statement.place}: cannot find the file of "{statement.text}". Correct it.'
                )
            inner = arguments[1] if keyword == ".lib" and len(arguments) > 1 else None
            yield from statements(path.parent / arguments[0], inner, trail)
        else:
            yield statement
    if wanted and wanted not in sections:
        raise InputError(f'{path}: there is no section "{section}". {suggest(wanted, sections)}')


def sections(path: Path) -> list[str]:
    """The names of a file's `.lib` sections."""
    return [s.words[1] for s in _joined(path) if s.words[0] == ".lib" and len(s.words) == 2]


def _joined(path: Path) -> list[Statement]:
    parts: list[tuple[list[str], str]] = []
    for number, line in enumerate(read_text(path, "model file").split("\n"), 1):
        line = _TRAILING_COMMENT.sub("", line).strip()
        if not line or line.startswith("*"):
            continue
        if line.startswith("+") and parts:
            parts[-1][0].append(line[1:].strip())
        else:
            parts.append(([line], f"{path} line {number}"))
    return [Statement(" ".join(lines), place) for lines, place in parts]


def assignments(text: str) -> tuple[list[str], dict[str, str]]:
    """Split `a b x=1 y={2*x} flag` into the bare words and the values by lower-case name."""
    starts = [match for match in _ASSIGNED.finditer(text) if _depth(text[: match.start()]) == 0]
    words = text[: starts[0].start() if starts else None].replace(",", " ").split()
    values: dict[str, str] = {}
    for match, end in zip(starts, [*(later.start() for later in starts[1:]), len(text)], strict=False):
        value = text[match.end() : end].strip(" ,\t")
        if flags := re.fullmatch(r"([\w.+-]+)((?:[\s,]+[A-Za-z]\w*)+)", value):
            value = flags[1]
            words += flags[2].replace(",", " ").split()
        values[match[1].lower()] = value
    return words, values


def _depth(text: str) -> int:
    return text.count("{") - text.count("}") + text.count("(") - text.count(")") + text.count("'") % 2


def model_parts(statement: Statement) -> tuple[str, str, dict[str, str]]:
    """Name, type and values of a `.model`. A flag such as `pchan` has the value ""."""
    match = re.fullmatch(r"\.model\s+(\S+)\s+(\w+)\s*(.*)", statement.text, re.IGNORECASE)
    if not match:
        raise InputError(
            f'{statement.place}: expected ".model NAME TYPE ...", found "{statement.text[:60]}".'
        )
    rest = match[3].strip()
    if bracketed := re.fullmatch(r"([^()'{]*?)(?<![=\w])\s*\((.*)\)", rest):
        rest = rest if bracketed[1].rstrip().endswith("=") else f"{bracketed[1]} {bracketed[2]}"
    flags, values = assignments(rest)
    return match[1].lower(), match[2].lower(), dict.fromkeys((flag.lower() for flag in flags), "") | values


def listed(head: str, values: Mapping[str, str]) -> str:
    """A statement with one value on each continuation line."""
    return "\n".join(
        [head, *(f"+ {name}={value}" if value else f"+ {name}" for name, value in values.items())]
    )
