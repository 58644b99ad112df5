"""curves.csv, and the model_curve.csv of a learned diode."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.errors import InputError
from orchestrator.files import read_text, spreadsheet_text, write_whole
from orchestrator.objective.objective import Objective
from orchestrator.runfolder.columns import damaged, numbers, read_columns
from orchestrator.runfolder.layout import CURVES, MODEL_CURVE


def curves_csv(objective: Objective, simulated: Floats) -> str:
    """One line for each target at each point. A derivative beside a test point is in the split `between`."""
    inputs = list(dict.fromkeys(name for dataset in objective.datasets for name in dataset.inputs))
    lines = [_line(["target", "file", *inputs, "measured", "simulated", "error", "split"])]
    for one, values in zip(objective.series, objective.split(simulated), strict=True):
        count, dataset = len(one.rows), one.dataset
        columns = [[_line([one.label, spreadsheet_text(dataset.source)])] * count]
        columns += [
            _texts(dataset.columns[n][one.rows]) if n in dataset.inputs else [""] * count for n in inputs
        ]
        columns += map(_texts, (one.measured, values, one.errors(values)))
        columns.append(np.where(one.train, "train", np.where(one.test, "test", "between")).tolist())
        lines += map(",".join, zip(*columns, strict=True))
    return "\n".join(lines) + "\n"


def _line(cells: Sequence[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()[:-1]


def _texts(values: Floats) -> list[str]:
    """Each distinct value is written out once, since biases repeat."""
    distinct, places = np.unique(values + 0.0, return_inverse=True)
    texts: list[str] = np.array(list(map(repr, distinct.tolist())), object)[places].tolist()
    return texts


def write_curves(folder: Path, objective: Objective, simulated: Floats) -> None:
    write_whole(folder / CURVES, curves_csv(objective, simulated))


def write_model_curve(folder: Path, v: Floats, i: Floats) -> None:
    lines = (f"{volts:.9g},{amperes:.9g}\n" for volts, amperes in zip(v, i, strict=True))
    write_whole(folder / MODEL_CURVE, "v,i\n" + "".join(lines))


def read_model_curve(folder: Path) -> tuple[Floats, Floats]:
    columns = read_columns(folder / MODEL_CURVE)
    try:
        return numbers(columns["v"]), numbers(columns["i"])
    except (KeyError, ValueError):
        raise damaged(folder / MODEL_CURVE) from None


def read_biases(folder: Path, names: Sequence[str]) -> dict[str, Floats]:
    """Every value that curves.csv has of these biases."""
    try:
        rows = list(csv.DictReader(io.StringIO(read_text(folder / CURVES, "file of curves"))))
        return {name: np.array([float(row[name]) for row in rows if row.get(name)]) for name in names}
    except (ValueError, csv.Error):
        raise InputError(f"{folder}: its {CURVES} is damaged. Run the command that made it again.") from None
