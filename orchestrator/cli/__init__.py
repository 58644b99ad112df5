"""The `spicefit` command. Each module in commands/ is one subcommand, with a function `command`.

typer and the commands are imported only once Ctrl-C is taken care of.
"""

import atexit
import gc
import importlib
import os
import sys
from typing import TYPE_CHECKING, Annotated

from orchestrator import __version__
from orchestrator.cli.interrupts import run_interruptibly
from orchestrator.collector import RARE_COLLECTION
from orchestrator.errors import SpicefitError

if TYPE_CHECKING:
    import typer

_RESUMABLE = ("fit", "lot")


def application(only: str = "") -> "typer.Typer":
    """With the name of a command, it has `only` that one, which saves building the others."""
    import pkgutil

    import typer

    from orchestrator.cli import commands
    from orchestrator.cli.repeats import Command

    def show_version(asked: bool) -> None:
        if asked:
            typer.echo(f"spicefit {__version__}")
            raise typer.Exit

    def root(
        version: Annotated[
            bool, typer.Option("--version", callback=show_version, help="Print the version.")
        ] = False,
    ) -> None:
        """Measured device data in, a proven SPICE model card out."""

    # Plain help: rich's takes longer to import than all the rest.
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    app.callback()(root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        app.command(name, cls=Command)(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def _command() -> str:
    return "".join(sys.argv[1:2])


def _run() -> None:
    import typer

    try:
        application(_command())(prog_name="spicefit")
    except SpicefitError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        if error.filename is None:
            raise
        # Permissions, a full disk or an overlong name can stop any look at a path.
        typer.echo(f"error: {error.filename}: {error.strerror}. Check the path.", err=True)
        sys.exit(SpicefitError.exit_status)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only slow the start
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them opens every installed package
    # A fit ends before its cycles would fill the memory.
    gc.set_threshold(RARE_COLLECTION * (10 if _command() == "fit" else 1))
    atexit.register(gc.freeze)  # or the exit would look for cycles once more
    resumable = _command() in _RESUMABLE
    run_interruptibly(_run, "Run the same command with --resume to go on." if resumable else "")
