"""spicefit models"""

from typing import Annotated

import typer


def command(name: Annotated[str | None, typer.Argument(help="Show this model's parameters.")] = None) -> None:
    """List the catalogue of models."""
    from orchestrator.cli.summary import console, table
    from orchestrator.models import catalogue

    if name is None:
        entries = map(catalogue.entry, catalogue.names())
        rows = [(e.name, e.device, " ".join(e.terminals), e.description) for e in entries]
        console().print(table(["model", "device", "terminals", "description"], rows))
        return
    entry = catalogue.entry(name)
    console().print(f"{entry.name}: {entry.description}\n")
    listed = [(p.name, p.min, p.max, p.scale, p.unit, entry.about[p.name]) for p in entry.parameters.values()]
    console().print(
        table(
            ["parameter", "min", "max", "scale", "unit", "meaning"],
            [(n, float(a), float(b), *rest) for n, a, b, *rest in listed],
        )
    )
