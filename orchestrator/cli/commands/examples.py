"""spicefit examples"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from orchestrator.errors import InputError
from orchestrator.shipped import shipped


def command(folder: Annotated[Path, typer.Argument(help="A new folder.")] = Path("examples")) -> None:
    """Copy the example jobs and their synthetic data into a folder."""
    try:
        shutil.copytree(shipped("data"), folder)
    except OSError as error:
        raise InputError(f"{folder}: cannot create the folder: {error.strerror}. Name a new one.") from None
    typer.echo(f"Try: spicefit fit {folder / 'jobs' / 'demo.toml'}")
