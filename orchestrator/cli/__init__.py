"""The `spicefit` command. Each module in commands/ is one subcommand, with a function `command`."""

import importlib
import os
import pkgutil
import signal
import sys
from typing import Annotated

import typer

from orchestrator import __version__
from orchestrator.cli import commands
from orchestrator.errors import SpicefitError


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"spicefit {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Measured device data in, a proven SPICE model card out."""


def application() -> typer.Typer:
    # Plain help: rich's takes longer to import than all the rest.
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(importlib.import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only slow the start
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        application()(prog_name="spicefit")
    except SpicefitError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(error.exit_status)
    except OSError as error:
        if error.filename is None:
            raise
        # Permissions, a full disk or an overlong name can stop any look at a path.
        typer.echo(f"error: {error.filename}: {error.strerror}. Check the path.", err=True)
        sys.exit(SpicefitError.exit_status)
