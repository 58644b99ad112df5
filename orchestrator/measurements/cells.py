"""Text cells become a column of numbers."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from orchestrator.measurements.raw import Column, quoted
from orchestrator.measurements.units import Unit, parse_quantity, parse_temperature, parse_unit

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 20_000_000

BLANKS = frozenset(
    ["", "-", "--", "---", "—", "–", "?", "na", "n/a", "n.a.", "nan", "-nan", "null", "none", "#n/a", "#nv"]
) | {"#ref", "#ref!", "#div/0!", "#value!", "#num!", "1.#qnan", "-1.#ind"}
_OVERFLOWS = frozenset(["inf", "+inf", "-inf", "infinity", "-infinity", "ovfl", "overflow", "ol", "overload"])
_SPACED_THOUSANDS = re.compile(r"[-+]?[0-9]{1,3}(?:['’ \u00a0\u202f][0-9]{3})+(?:\.[0-9]*)?")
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
    found = parse_cell(text) or parse_cell(text, True)
    return found is not None and not math.isnan(found[0])


def to_column(column: Column, cells: Sequence[str], place: Callable[[int], str]) -> Column:
    """Fill in the column's values. `place` names a row for a message."""
    joined = "\n".join(cells)
    comma = "," in joined and _uses_decimal_comma(column, cells, joined, place)
    # float() also takes "1_0" and digits of other scripts, which are not measurements.
    if joined.isascii() and "_" not in joined:
        try:
            plain = joined.replace(",", ".").split("\n") if comma else cells
            column.values = np.fromiter((float(cell or "nan") for cell in plain), float, len(cells))
            if len(plain) == len(cells):
                return column
        except ValueError:
            pass
    _convert_slowly(column, cells, comma, place)
    return column


def _uses_decimal_comma(
    column: Column, cells: Sequence[str], joined: str, place: Callable[[int], str]
) -> bool:
    if "." not in joined or any(_GROUPED[True].fullmatch(cell.strip()) for cell in cells):
        return True
    for row, cell in enumerate(cells):
        if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", cell.strip()):
            column.fault = (
                f"{place(row)}: the comma in {quoted(cell)} may mark decimals or thousands, since other cells "
                f"of {quoted(column.label)} have a decimal point. Use one decimal mark and no thousands marks."
            )
            break
    return not any(_GROUPED[False].fullmatch(cell.strip()) for cell in cells)


def _convert_slowly(column: Column, cells: Sequence[str], comma: bool, place: Callable[[int], str]) -> None:
    """Cells with suffixes, blanks or text among them."""
    from orchestrator.measurements.names import meaning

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
            f"{place(doubt[0])}: the unit of {quoted(cells[doubt[0]])} does not agree with {doubt[1]} in column "
            f"{quoted(column.label)}. State one unit, in the heading or on each value."
        )
    if stated:
        values[~suffixed] = stated.to_si(values[~suffixed])
    column.unit = Unit(named[0] if named else stated.base if stated else "")


def _temperature(cell: str) -> tuple[float, Unit] | None:
    """In a column of temperatures, 300K is kelvin and not kilo."""
    value = parse_temperature(cell)
    return None if value is None else (value, Unit("C"))


def is_unit(text: str) -> bool:
    return parse_unit(text) is not None
