"""`spicefit read`: show a measurement as it is understood."""

import csv
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from orchestrator.api.pairs import numbers, pairs
from orchestrator.errors import InputError

if TYPE_CHECKING:
    from orchestrator.measurements import Table

_ROWS_AT_ONCE = 10_000


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A measurement, in any supported format.")],
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="OURS=THEIRS",
            help='Name a column: v=Voltage, i=-Reading to flip its sign, "i=2 (mA)" by number and unit.',
        ),
    ] = None,
    bias: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A held bias that the file does not state, such as vg=7."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.")] = None,
    device: Annotated[
        str | None, typer.Option(metavar="diode|fet|bipolar", help="Settles names that depend on the device.")
    ] = None,
    where: Annotated[
        str | None, typer.Option(metavar="EXPR", help='Keep only some rows: "vd == 0.05 and vg > 0".')
    ] = None,
) -> None:
    """Print a measurement as CSV in SI units. What was understood, and why, goes to standard error."""
    from orchestrator.measurements import read, select

    table = read(
        file, columns=pairs("--column", column), constants=numbers("--bias", bias), sheet=sheet, device=device
    )
    total = len(table)
    if where is not None:
        table = table.take(select(table, where))
        if not len(table):
            raise InputError(f'{file}: none of its {total:,} rows satisfies --where "{where}".')
    for line in _summary(table, total):
        typer.echo(line, err=True)
    _write(table)


def _summary(table: "Table", total: int) -> list[str]:
    rows = f"{total:,}" if len(table) == total else f"{len(table):,} of {total:,}"
    lines = [f"{table.source}: {table.format}, {rows} row{'s' * (total != 1)}."]
    lines += [f"{'warning: ' * (remark in table.warnings)}{remark}" for remark in table.remarks]
    if table.swept:
        lines.append(f"The sweep is along {table.swept}.")
    if table.temperature is not None:
        lines.append(f"The temperature is {table.temperature:g} C.")
    elif "temperature" not in table.columns:
        lines.append("The file states no temperature.")
    if table.instance:
        lines.append(f"Geometry: {', '.join(f'{key}={value:g}' for key, value in table.instance.items())}.")
    return lines


def _write(table: "Table") -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_as_text(name) for name in table.columns)
    for start in range(0, len(table), _ROWS_AT_ONCE):
        block = [values[start : start + _ROWS_AT_ONCE].tolist() for values in table.columns.values()]
        writer.writerows(zip(*(["" if x != x else x for x in values] for values in block), strict=True))


def _as_text(name: str) -> str:
    """A heading that a spreadsheet will not run as a formula, nor a terminal obey."""
    name = "".join(char if char.isprintable() else " " for char in name)
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
