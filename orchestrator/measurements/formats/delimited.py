"""Delimited text."""

import re

import numpy as np

from orchestrator.measurements.cells import is_number, to_column
from orchestrator.measurements.document import Document
from orchestrator.measurements.names import split_unit
from orchestrator.measurements.raw import Column, Raw

NAME = "delimited text"
PRIORITY = -100


def recognises(document: Document) -> bool:
    return True


def parse(document: Document) -> Raw:
    rows = [
        re.split(r"\s*[,;\t]\s*", line.strip()) for line in document.lines if line.strip() and line[0] != "#"
    ]
    start = next(k for k, row in enumerate(rows) if is_number(row[0]))
    labels = rows[start - 1] if start else [str(k + 1) for k in range(len(rows[0]))]
    return Raw(
        [
            to_column(Column(label, np.empty(0), split_unit(label)[1], number=k + 1), cells, document.place)
            for k, (label, cells) in enumerate(zip(labels, zip(*rows[start:], strict=False), strict=False))
        ]
    )
