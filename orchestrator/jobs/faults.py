"""Finds the line of a fault in a job file, and words it."""

import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from orchestrator.errors import suggest
from orchestrator.jobs.schema import PATH_KEYS, Job

Keys = Sequence[str | int]

_BACKSLASH = "Write a path with / or in 'single quotes'."


def syntax_cure(error: tomllib.TOMLDecodeError, line: str) -> str:
    if re.search("overwrite|twice|Duplicate", str(error)):
        return "It is given twice. Keep one."
    if re.search(r"[^\S \t]|\u200b", line):
        return "The line has a no-break or other special space. Type it again."
    if "\\" in line:
        return _BACKSLASH + " If the line looks garbled, save the job as UTF-8." * (not line.isascii())
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        return 'Use straight quotes: "text".'
    if re.search(r"=\s*[-+]?(\.\d|\d+\.(?!\d)|\d+,\d)", line):
        return "Write a number with a point and a digit on each side of it: 0.5, 2.0."
    return "Quote text; write 1e-9, not 1n."


def slips(value: Any, keys: Keys, typed: bool) -> Iterator[tuple[Keys, str]]:
    """Faults that validation lets through: names that fall together, and escapes in a `typed` path."""
    if isinstance(value, list):
        for number, item in enumerate(value):
            yield from slips(item, [*keys, number], typed)
    elif isinstance(value, Mapping):
        seen = set()
        for key, item in value.items():
            if key.lower() in seen:
                yield [*keys, key], f"{key.lower()} is listed twice, in upper and lower case. Keep one."
            seen.add(key.lower())
            if typed and key in PATH_KEYS and isinstance(item, str) and re.search("[\b\t\n\f\r]", item):
                yield [*keys, key], f"the backslash in {item!r} was read as an escape. {_BACKSLASH}"
            yield from slips(item, [*keys, key], typed)


def explain(fault: ErrorDetails) -> str:
    keys = [key for key in fault["loc"] if key != "[key]"]
    dotted = ".".join(key for key in keys if isinstance(key, str))
    kind, found = fault["type"], fault["input"]
    if kind == "extra_forbidden" and dotted == "learn":
        return "this is the job of a learned model. Pass it to `spicefit learn`."
    if kind == "extra_forbidden":
        return f'unknown key "{dotted}". {suggest(str(keys[-1]), _keys_at(keys[:-1]))}'
    if kind == "missing":
        return f'the key "{dotted}" is missing. Add it.'
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", fault["ctx"]["expected"])
        return f'{dotted} cannot be "{found}". {suggest(str(found), choices)}'
    if kind == "string_pattern_mismatch":
        return f'"{found}" is not a name. Use letters, digits and underscores.'
    if kind == "list_type" and len(keys) == 1:
        return f"write [[{dotted}]] with double brackets."
    if kind == "model_type":
        return f"{dotted} is {found!r}, but must be a table with keys among: {', '.join(_keys_at(keys))}."
    return f"{dotted} is {found!r}, but {fault['msg'].removeprefix('Input ').removeprefix('List ')}."


def _keys_at(keys: Keys) -> list[str]:
    kind: Any = Job
    for key in keys:
        is_section = isinstance(kind, type) and issubclass(kind, BaseModel)
        kind = kind.model_fields[key].annotation if is_section else typing.get_args(kind)[-1]
        if type(None) in typing.get_args(kind):
            kind = typing.get_args(kind)[0]
    return list(kind.model_fields)


def place_of(name: str, text: str, keys: Keys) -> str:
    """tomllib keeps no positions, so the line is found by looking for each key after the one before."""
    if not name:
        return ""
    lines = [line.split("#")[0] for line in text.split("\n")]
    at = None
    for number, key in enumerate(keys):
        word = str(keys[number - 1]) if isinstance(key, int) else key
        pattern = rf"(?i)(^|[\s{{,.\[\"]){re.escape(word)}\"?\s*[=.\]]"
        if isinstance(key, int):
            pattern = rf"\[\[\s*{re.escape(word)}\s*\]\]"
        hits = [k for k in range(at or 0, len(lines)) if word.lower() in lines[k].lower()]
        if len(hits) != 1 or isinstance(key, int) or not lines[hits[0]].startswith(f"{word} ="):
            hits = [k for k in hits if re.search(pattern, lines[k])]  # compiling takes longer than the rest
        skip = key if isinstance(key, int) else 0
        at = hits[skip] if len(hits) > skip else at
    return f"{name}: " if at is None else f"{name} line {at + 1}: "
