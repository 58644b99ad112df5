"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Folder for the results. Default: a new one in runs/.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier run in that folder.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with an interrupted run in that folder.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Worker processes. Default: one per core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Seed of the split and the search.")]
Temperature = Annotated[float | None, typer.Option(metavar="C", help="Temperature of the measurement.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="OURS=THEIRS", help="Name a column, such as i=Reading."),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Sheet of a workbook.")]
Where = Annotated[str | None, typer.Option(metavar="TEST", help='Points to use, such as "v > 0.3".')]
Instance = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Geometry, such as w=10u.")]
