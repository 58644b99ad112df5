"""Chooses what runs the simulations."""

from orchestrator.spice.runners.farm import Farm, LocalFarm
from orchestrator.spice.runners.pool import Pool
from orchestrator.spice.runners.runner import Runner


def open_runner(
    *,
    workers: int | None = None,
    engine: str = "shared",
    time_limit: float | None = None,
    scheduler: str | None = None,
) -> Runner:
    """A Dask cluster, or a local pool whose first workers are already starting. The caller closes it."""
    if scheduler:
        from orchestrator.spice.runners.cluster import Cluster

        return Cluster(scheduler, workers, engine, time_limit)
    pool = Pool(workers, engine, time_limit, standby=True)
    pool.warm()
    return pool


def farm_beside(runner: Runner, *, workers: int | None, engine: str, time_limit: float | None) -> Farm:
    """What takes whole fits where `runner` takes simulations. The caller closes it."""
    from orchestrator.spice.runners.cluster import Cluster

    return runner if isinstance(runner, Cluster) else LocalFarm(workers, engine, time_limit)
