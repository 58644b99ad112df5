"""Finds ngspice and asks it about itself."""

import os
import re
import shutil
import subprocess
import sys

from orchestrator.errors import SimulatorError

CURE = (
    "Run `make setup` in a spicefit checkout, or install ngspice and libngspice0, version 44 or newer "
    "(on Debian 12 from bookworm-backports)."
)


def program_path() -> str:
    name = os.environ.get("SPICEFIT_NGSPICE") or "ngspice"
    if found := shutil.which(name):
        return os.path.abspath(found)  # noqa: PTH100
    raise SimulatorError(f'ngspice is missing: there is no program "{name}". {CURE}')


def library_path() -> str:
    default = "libngspice.0.dylib" if sys.platform == "darwin" else "libngspice.so.0"
    return os.environ.get("SPICEFIT_LIBNGSPICE") or default


def version() -> str:
    found = re.search(r"ngspice-(\S+)", _ask(["--version"]))
    return found[1] if found else "unknown"


def parameter_names(kind: str, level: float | str | None) -> list[str]:
    """The parameters of a built-in model type, for suggestions."""
    by_level = {1: "mos1", 2: "mos2", 3: "mos3", 8: "bsim3", 49: "bsim3", 14: "bsim4", 54: "bsim4"}
    devices = {"d": "diode", "njf": "jfet", "pjf": "jfet", "vdmos": "vdmos", "vdmosp": "vdmos"}
    devices |= dict.fromkeys(["nmos", "pmos"], by_level.get(int(float(level or 1)), "mos1"))
    devices |= dict.fromkeys(["npn", "pnp"], "vbic" if level in (4, 9) else "bjt")
    listing = _ask(["-b", "-n"], f"*\n.control\ndevhelp -csv {devices.get(kind, kind)}\nquit\n.endc\n.end\n")
    return re.findall(r"^\d+, (\w+), in", listing, re.MULTILINE)


def _ask(arguments: list[str], commands: str = "") -> str:
    program = program_path()
    try:
        done = subprocess.run(
            [program, *arguments],
            input=commands,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=30,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimulatorError(f"{program} does not run: {error}. {CURE}") from None
    return done.stdout
