"""Dask's overhead, where it makes more workers useless, and the HEMT fit with a worker killed on the way."""

import contextlib
import json
import math
import statistics
import time
from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.harness import Context, Row
from benchmarks.loopback import Loopback, loopback
from orchestrator import fit
from orchestrator.runs.observer import Observer, Progress
from orchestrator.spice.cluster import Cluster
from orchestrator.spice.pool import Pool
from orchestrator.spice.runner import Runner, Task


class _Batches(Observer):
    """Notes the size of each batch, and can kill a worker on the way."""

    def __init__(self, cluster: Loopback | None = None, after: int = 0) -> None:
        self.sizes: list[int] = []
        self._cluster, self._after = cluster, after

    def progress(self, progress: Progress) -> None:
        if progress.trials > sum(self.sizes):
            self.sizes.append(progress.trials - sum(self.sizes))
        if self._cluster and progress.trials > self._after:
            self._cluster.processes[1].kill()


def _seconds(runner: Runner, tasks: Sequence[Task]) -> float:
    times = []
    for _ in range(25):
        began = time.perf_counter()
        runner.run(tasks)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def _overheads(context: Context, address: str) -> tuple[float, float]:
    """Seconds that Dask adds to a batch, and for each of its orders, on a HEMT bench of two points."""
    [task] = context.hemt.objective.select(np.arange(2)).tasks(context.hemt.starts())
    with Pool(2) as pool, contextlib.closing(Cluster(address)) as cluster:
        batch = _seconds(cluster, [task] * 2) - _seconds(pool, [task] * 2)
        # Orders as for a cluster of 32 threads. The two real ones then share the work, as the pool's do.
        cluster._width = lambda: 32
        order = (_seconds(cluster, [task] * 32) - _seconds(pool, [task] * 32) - batch) / 30
    return batch - 2 * order, order


def run(context: Context) -> Iterator[Row]:
    job, here, there = context.job("hemt"), context.scratch / "local", context.scratch / "cluster"
    batches = _Batches()
    local = fit(job, out=here, workers=2, overwrite=True, observer=batches).result
    with loopback(context.scratch / "dask") as cluster:
        cluster.add_workers(2)
        fixed, order = _overheads(context, cluster.address)
        killing = _Batches(cluster, local["simulations"] // 2)
        fit(job, out=there, scheduler=cluster.address, overwrite=True, observer=killing)
        killed = cluster.processes[1].poll() is not None
    same = all(
        (here / name).read_bytes() == (there / name).read_bytes() for name in ("trials.csv", "model.lib")
    )
    same &= json.loads((there / "result.json").read_text())["errors"] == local["errors"]
    name = f"HEMT fit of {local['simulations']} trials on two workers, one killed half way"
    yield Row(name, "identical" if same else "different", "identical to the local fit", same and killed)
    yield Row("Dask's time for each batch, L", f"{1e3 * fixed:.0f} ms")
    yield Row("Dask's time for each order, c", f"{1e3 * order:.1f} ms")

    sizes, trial = np.array(batches.sizes), local["ngspice_seconds"] / local["simulations"]
    yield Row("HEMT fit: batches, and mean trials in one, n", f"{len(sizes)}, {sizes.mean():.0f}")
    yield Row("HEMT fit: ngspice's time for a trial, t", f"{1e3 * trial:.1f} ms")
    if order > 0:
        best = min(sizes.mean(), math.sqrt(sizes.mean() * trial / order))
        yield Row("HEMT fit: workers beyond which more do not help", f"{best:.0f}")
        seconds = (fixed + order * np.minimum(sizes, best) + trial * np.ceil(sizes / round(best))).sum()
        yield Row(
            "HEMT fit: speed-up of the simulations there, worked out", f"{trial * sizes.sum() / seconds:.1f}"
        )
