"""The tables with which a run ends."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from orchestrator.api.run import Run


def console() -> Console:
    """Names from users' files stay text, and a pipe gets unwrapped tables."""
    plain = Console(markup=False, highlight=False, emoji=False)
    return plain if plain.is_terminal else Console(markup=False, highlight=False, emoji=False, width=200)


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    shown = Table(*heads, box=box.SIMPLE_HEAD, show_edge=False)
    for row in rows:
        shown.add_row(
            *(
                "-" if cell is None else f"{cell:.4g}" if isinstance(cell, float) else str(cell)
                for cell in row
            )
        )
    return shown


def show_run(run: Run) -> None:
    result, out = run.result, console()
    ranges = result.get("ranges", {})
    rows = [(name, value, ranges[name]["unit"]) for name, value in result["parameters"].items()]
    out.print(table(["parameter", "value", "unit"], rows), "")
    errors = [
        (
            label,
            e["error"],
            e["train"],
            e["test"],
            e["all"],
            e["before_refit"]["test"],
            e["median"],
            e["worst"],
        )
        for label, e in result["errors"].items()
    ]
    out.print(table(["target", "error", "train", "test", "all", "held out", "median", "worst"], errors), "")
    if minimax := result.get("minimax"):
        rows = [
            (name, minimax[key]["rms"], minimax[key]["worst"])
            for name, key in [("least squares", "before"), ("minimax", "after")]
        ]
        out.print(table(["fit", "RMS error", "worst error"], rows), "")
    failed = sum(result["failed_simulations"].values())
    out.print(
        f"{result['simulations']} simulations ({failed} failed) in {result['seconds']:.1f} s. Results: {run.folder}",
        soft_wrap=True,
    )
