"""spicefit fit"""

from typing import Annotated

import typer

from orchestrator.api.pairs import number_lists
from orchestrator.cli import flags


@flags.spread
def command(
    files: Annotated[
        list[str], typer.Argument(metavar="JOB.toml | FILE...", help="A job file, or measurements.")
    ],
    shared: flags.Fitting,
    bias: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="A bias that the files lack: vg=7, or vg=7,9,11 for three files."
        ),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 1 unless the grade is good.")
    ] = False,
) -> None:
    """Fit a model to measurements and write a run folder."""
    from orchestrator.api.warming import start_workers

    if not shared.scheduler:
        start_workers(shared.workers, shared.engine)  # they load beside the imports below

    from orchestrator.api.fitting import fit
    from orchestrator.cli.progress import watching

    with watching() as observer:
        run = fit(files, bias=number_lists("--bias", bias), observer=observer, **shared.keywords())
    from orchestrator.cli.summary import show_run

    show_run(run)
    if strict and run.grade != "good":
        raise typer.Exit(1)
