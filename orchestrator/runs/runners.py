"""Chooses what runs the simulations."""

from orchestrator.errors import InputError
from orchestrator.spice.pool import Pool
from orchestrator.spice.runner import Runner


def open_runner(
    *,
    workers: int | None = None,
    engine: str = "shared",
    time_limit: float | None = None,
    scheduler: str | None = None,
) -> Runner:
    """A local pool whose first workers are already starting. The caller closes it."""
    if scheduler:
        raise InputError("--scheduler is not available yet.")
    pool = Pool(workers, engine, time_limit)
    pool.warm()
    return pool
