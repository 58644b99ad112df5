"""Starting the simulator ahead of the work, while the caller imports, reads or waits."""

import contextlib
import importlib

from orchestrator.errors import SimulatorError
from orchestrator.spice.runners.standby import STANDBY


def start_workers(workers: int | None = None, engine: str | None = None) -> None:
    """Only a hint: whatever is wrong with the arguments or the installation, the work itself will tell."""
    if engine in (None, "shared"):
        with contextlib.suppress(SimulatorError, OSError):
            STANDBY.prepare("shared", workers)


def get_ready(workers: int | None = None) -> None:
    """Start workers, and import what a fit needs."""
    start_workers(workers)
    from orchestrator.api.fitting import REPORTING
    from orchestrator.workflows.fit import CONCLUSION

    for module in (CONCLUSION, *REPORTING):
        importlib.import_module(module)
