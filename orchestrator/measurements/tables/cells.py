"""Text cells become a column of numbers."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from orchestrator.errors import quoted
from orchestrator.measurements.columns.units import Unit, parse_quantity, parse_temperature
from orchestrator.measurements.columns.vocabulary import meaning
from orchestrator.measurements.raw import Column

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000

BLANKS = frozenset(
    ["", "-", "--", "---", "—", "–", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "#n/a", "#nv"]
) | {"#ref", "#ref!", "#div/0!", "#value!", "#num!", "1.#qnan", "-1.#ind"}
_OVERFLOWS = frozenset(["inf", "+inf", "-inf", "infinity", "-infinity", "ovfl", "overflow", "ol", "overload"])
_PLAIN = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,3})?")
_SPACED_THOUSANDS = re.compile(r"[-+]?[0-9]{1,3}(?:['’ \u00a0\u202f][0-9]{3})+(?:\.[0-9]*)?")
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}") for mark in ",."}
_GROUPED = {
    False: re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{3})+\.[0-9]*"),
    True: re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+,[0-9]*"),
}


def parse_cell(text: str, decimal_comma: bool = False) -> tuple[float, Unit | None] | None:
    """A cell's value and suffix; NaN for a blank; None if it is text."""
    text = text.strip().removeprefix("'")
    if text.lower() in BLANKS:
        return math.nan, None
    if text.lower() in _OVERFLOWS:
        return math.inf, None
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if "," in text:
        if text.endswith(","):
            return None
        if _GROUPED[decimal_comma].fullmatch(text):
            text = text.replace("." if decimal_comma else ",", "")
        if decimal_comma:
            text = text.replace(",", ".")
    found = parse_quantity(text)
    if found is None and _SPACED_THOUSANDS.fullmatch(text):
        return float(re.sub(r"[^-+.0-9]", "", text)), None
    return found


def is_number(text: str) -> bool:
    """Whether a cell holds a value, with either decimal mark."""
    if _PLAIN.fullmatch(text):
        return True
    found = parse_cell(text) or parse_cell(text, True)
    return found is not None and not math.isnan(found[0])


def to_columns(
    columns: Sequence[Column], cells: Sequence[Sequence[str]], place: Callable[[int], str]
) -> None:
    """Fill in each column's values from its cells. `place` names a row for a message."""
    texts = ["\n".join(column) for column in cells]
    marks = {
        mark
        for mark in ",."
        if any(_is_decimal_mark(mark, cell) for column in cells for cell in column[:200])
    }
    for column, own, text in zip(columns, cells, texts, strict=True):
        comma = "," in text and not any(_GROUPED[False].fullmatch(cell) for cell in own)
        for mark, other in (",.", ".,"):
            if other in marks and mark in text:
                _doubt_thousands(column, own, mark, place)
        if not _convert_quickly(column, own, text, comma):
            _convert_slowly(column, own, comma, place)


def _is_decimal_mark(mark: str, cell: str) -> bool:
    return mark in cell and cell.rfind(mark) > cell.rfind("." if mark == "," else ",") and is_number(cell)


def _doubt_thousands(column: Column, cells: Sequence[str], mark: str, place: Callable[[int], str]) -> None:
    """Where both marks occur, 1,234 and 1.234 are ambiguous unless the column shows what its mark is for."""
    marked = [(row, cell) for row, cell in enumerate(cells) if mark in cell]
    if all(_THOUSANDS[mark].fullmatch(cell) for _, cell in marked):
        row, cell = marked[0]
        column.fault = (
            f'{place(row)}: the "{mark}" in {quoted(cell)} may mark decimals or thousands, since the file '
            "has both commas and points in its numbers. Use one decimal mark and no thousands marks."
        )


def _convert_quickly(column: Column, cells: Sequence[str], text: str, comma: bool) -> bool:
    # float() also takes "1_0" and digits of other scripts, which are not measurements.
    if not text.isascii() or "_" in text:
        return False
    plain = [cell.replace(",", ".") for cell in cells] if comma else cells
    try:
        column.values = np.fromiter((float(cell or "nan") for cell in plain), float, len(cells))
    except ValueError:
        return False
    return True


def _convert_slowly(column: Column, cells: Sequence[str], comma: bool, place: Callable[[int], str]) -> None:
    """Cells with suffixes, blanks or text among them."""
    known = meaning(column.label)
    warm = (known is not None and known.name == "temperature") or column.label == "T"
    values = np.full(len(cells), np.nan)
    suffixed = np.zeros(len(cells), dtype=bool)
    bases: dict[str, int] = {}
    seen: dict[str, tuple[float, Unit | None] | None] = {}
    for row, cell in enumerate(cells):
        if cell not in seen:
            seen[cell] = _temperature(cell) if warm and cell.rstrip()[-1:].isalpha() else None
            seen[cell] = seen[cell] or parse_cell(cell, comma)
        found = seen[cell]
        if found is None:
            column.fault = column.fault or (
                f"{place(row)}: {quoted(cell)} in column {quoted(column.label)} is not a number. "
                "Correct it or remove the row."
            )
            continue
        values[row], unit = found
        if unit is not None:
            suffixed[row] = True
            bases.setdefault(unit.base, row)
    column.values = values
    column.text = cells if column.fault else None
    if not bases:
        return
    stated, named = column.unit, [base for base in bases if base]
    doubt = None
    if len(named) > 1:
        doubt = bases[named[1]], "the cells above it"
    elif stated and ((named and named[0] != stated.base and not warm) or (stated.power and "" in bases)):
        doubt = next(iter(bases.values())), "the heading"
    if doubt:
        column.fault = column.fault or (
            f"{place(doubt[0])}: the unit of {quoted(cells[doubt[0]])} does not agree with {doubt[1]} "
            f"in column {quoted(column.label)}. State one unit, in the heading or on each value."
        )
    if stated:
        values[~suffixed] = stated.to_si(values[~suffixed])
    column.unit = Unit(named[0] if named else stated.base if stated else "")


def _temperature(cell: str) -> tuple[float, Unit] | None:
    """In a column of temperatures, 300K is kelvin and not kilo."""
    value = parse_temperature(cell)
    return None if value is None else (value, Unit("C"))
