"""A pandas DataFrame as a source."""

from typing import TYPE_CHECKING

import numpy as np

from orchestrator.errors import InputError
from orchestrator.measurements.cells import MAX_COLUMNS, MAX_ROWS, to_columns
from orchestrator.measurements.names import meaning, split_unit
from orchestrator.measurements.raw import Column, Raw
from orchestrator.measurements.units import parse_unit

if TYPE_CHECKING:
    import pandas


def from_frame(frame: "pandas.DataFrame") -> Raw:
    import pandas

    if not isinstance(frame, pandas.DataFrame):
        raise InputError(f"A measurement is a path or a DataFrame, not {type(frame).__name__}.")
    if frame.empty:
        raise InputError("DataFrame: it holds no data.")
    if len(frame) > MAX_ROWS or frame.shape[1] > MAX_COLUMNS:
        raise InputError(
            f"DataFrame: the limit is {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns. Thin it first."
        )
    unlabelled = list(frame.columns) == list(range(frame.shape[1]))
    series = [(key, frame.iloc[:, k]) for k, key in enumerate(frame.columns)]
    for level, name in enumerate(frame.index.names):
        if isinstance(name, str) and meaning(name) and name not in frame.columns:
            series.append((name, frame.index.get_level_values(level).to_series()))
    columns = []
    for number, (key, data) in enumerate(series, 1):
        parts = [str(part).strip() for part in (key if isinstance(key, tuple) else (key,))]
        label = str(number) if unlabelled and not isinstance(key, str) else parts[0]
        unit = split_unit(label)[1] or next(filter(None, map(parse_unit, parts[1:])), None)
        captions = tuple(part for part in parts[1:] if part and not parse_unit(part))
        column = Column(label, np.empty(0), unit, captions, number)
        if data.dtype.kind in "iuf":
            column.values = data.to_numpy(dtype=float, na_value=np.nan, copy=True)
        else:
            cells = [
                "" if blank else str(cell).strip() for cell, blank in zip(data, data.isna(), strict=True)
            ]
            to_columns([column], [cells], lambda row: f"DataFrame row {frame.index[row]}")
        columns.append(column)
    return Raw(columns)
