"""`read`: a measurement as spicefit understands it."""

import os
from collections.abc import Mapping

import pandas

from orchestrator import measurements
from orchestrator.files import home_expanded


def read(
    source: str | os.PathLike[str] | pandas.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    bias: Mapping[str, float] | None = None,
    sheet: str | None = None,
    device: str | None = None,
    where: str | None = None,
) -> pandas.DataFrame:
    """The table in SI units. Its `attrs` hold `temperature`, `instance`, `remarks` and `warnings`."""
    given = home_expanded(source) if isinstance(source, str | os.PathLike) else source
    table = measurements.read(given, columns=columns, constants=bias, sheet=sheet, device=device)
    frame = (table.take(measurements.select(table, where)) if where else table).to_frame()
    frame.attrs = {
        "temperature": table.temperature,
        "instance": table.instance,
        "remarks": list(table.remarks),
        "warnings": list(table.warnings),
    }
    return frame
