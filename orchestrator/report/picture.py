"""fit.png: measured against fitted, on linear and log axes."""

import csv
import io
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from orchestrator.files import write_whole
from orchestrator.measurements import curves
from orchestrator.runs.stored import read_result

_UNITS = {"v": "V", "i": "A", "g": "S", "c": "F", "t": "s"}


def write_picture(folder: Path) -> None:
    targets = dict(list(read_result(folder)["errors"].items())[:6])
    with (folder / "curves.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    figure = Figure(figsize=(10, 3.4 * len(targets)), layout="tight")
    for (label, about), pair in zip(
        targets.items(), figure.subplots(len(targets), 2, squeeze=False), strict=True
    ):
        own = [row for row in rows if row["target"] == label]
        table = {
            name: np.array([float(row[name]) for row in own])
            for name in [*about["inputs"], "measured", "simulated"]
        }
        lines = curves(table, about["along"], [name for name in about["inputs"] if name != about["along"]])
        lines = lines[:: max(1, len(lines) // 10)]
        for axes, show in zip(pair, (np.asarray, np.abs), strict=True):
            for number, line in enumerate(lines):
                colour, x = colormaps["viridis"](0.85 * number / len(lines)), table[about["along"]][line]
                axes.plot(x, show(table["measured"][line]), "o", markersize=3, fillstyle="none", color=colour)
                axes.plot(x, show(table["simulated"][line]), color=colour)
            axes.set(
                xlabel=f"{about['along']} ({_UNITS[about['along'][0]]})",
                ylabel=f"{label} ({_UNITS[label[0]]})",
            )
        pair[1].set_yscale("log")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    write_whole(folder / "fit.png", image.getvalue())
