"""The CSV files of a run, a lot or a validation, read as columns."""

import csv
import io
from pathlib import Path

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.errors import InputError
from orchestrator.files import read_text


def numbers(cells: list[str]) -> Floats:
    """An empty cell is NaN."""
    filled = [cell or "nan" for cell in cells] if "" in cells else cells
    return np.fromiter(map(float, filled), float, len(cells))


def columns_in(text: str) -> dict[str, list[str]]:
    if '"' not in text and "\r" not in text and "\n\n" not in text and text.endswith("\n"):
        # Five times as fast as the general way. Each line's end is a cell, to show that no line is ragged.
        cells, width = text.replace("\n", ",\n,").split(",")[:-1], text.count(",", 0, text.index("\n")) + 2
        if cells[width - 1 :: width] == ["\n"] * text.count("\n"):
            return {cells[k]: cells[width + k :: width] for k in range(width - 1)}
    return {name: cells for name, *cells in zip(*csv.reader(io.StringIO(text)), strict=True)}


def read_columns(path: Path) -> dict[str, list[str]]:
    if not path.exists():
        raise InputError(f"{path}: the file is missing. Run the job or command that made it again.")
    try:
        return columns_in(read_text(path, "table"))
    except (ValueError, csv.Error):
        raise damaged(path) from None


def damaged(path: Path) -> InputError:
    return InputError(f"{path}: the file is damaged. Run the job or command that made it again.")
