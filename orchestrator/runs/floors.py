"""Floors and offsets that a job leaves to the data."""

import numpy as np

from orchestrator.runs.measuring import Measured
from orchestrator.runs.observer import Observer


def with_floors(measured: Measured, observer: Observer, chosen: bool) -> Measured:
    targets = dict(measured.section.targets)
    for name, target in targets.items():
        if target.error == "log" and target.floor is None:
            floor = float(np.abs(measured.table.columns[name]).max()) * 1e-6
            targets[name] = target.model_copy(update={"floor": floor})
    return measured.updated(targets=targets)
