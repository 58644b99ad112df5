"""Dask's overhead, where it makes more workers useless, and the HEMT fit with a worker killed on the way."""

import contextlib
import json
import math
import statistics
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import ROOT, Context, Row
from benchmarks.loopback import Loopback, loopback
from orchestrator import fit
from orchestrator.jobs.source import load_job
from orchestrator.observer import Observer, Progress
from orchestrator.planning.plan import make_plan
from orchestrator.spice.runners.cluster import Cluster
from orchestrator.spice.runners.pool import Pool
from orchestrator.spice.runners.runner import Runner, Task
from orchestrator.workflows.lots.device_fit import Request, fit_device
from orchestrator.workflows.lots.devices import devices_of_job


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


class _OrderForEach(Cluster):
    """Orders as for a large cluster. The two real workers share them, as the pool's two do."""

    def orders_for(self, seconds: float) -> int:
        return 32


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
    with Pool(2) as pool, contextlib.closing(_OrderForEach(address)) as cluster:
        batch = _seconds(cluster, [task] * 2) - _seconds(pool, [task] * 2)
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
        widths = np.arange(1, sizes.max() + 1)[:, None]
        each = fixed + order * np.minimum(sizes, widths) + trial * np.ceil(sizes / widths)
        seconds = np.minimum.accumulate(each).sum(axis=1)  # no batch is split further than pays
        enough = int(np.argmax(seconds <= 1.1 * seconds[-1])) + 1
        yield Row("HEMT fit: workers that come within 10 % of any number, worked out", str(enough))
        yield Row(
            "HEMT fit: most speed-up of its simulations, worked out",
            f"{trial * sizes.sum() / seconds[-1]:.1f}",
        )

    reading, fitting = _device_seconds()
    yield Row("diode lot: the command's time for a device, r", f"{1e3 * reading:.0f} ms")
    yield Row("diode lot: a worker's time for a device, d", f"{1e3 * fitting:.0f} ms")
    yield Row(
        "diode lot: workers beyond which more do not help, worked out", f"{fitting / (reading + order):.0f}"
    )


def _device_seconds() -> tuple[float, float]:
    """To plan one device of the example lot, and to descend to its fit from that of the first."""
    source = load_job(ROOT / "data" / "jobs" / "lot.toml").with_fit({"test_fraction": 0.0})
    devices = devices_of_job(source, Path("lot"))[:8]
    times = []
    with Pool(1) as pool:
        _, first = fit_device(Request("", make_plan(devices[0].job(source), Observer())), pool)
        started = {
            n: p.model_copy(update={"start": first.values[n]}) for n, p in source.job.parameters.items()
        }
        source = replace(source, job=source.job.model_copy(update={"parameters": started}))
        for device in devices[1:]:
            began = time.perf_counter()
            plan = make_plan(device.job(source), Observer())
            planned = time.perf_counter()
            fit_device(Request("", plan, doubt=math.inf), pool)
            times.append((planned - began, time.perf_counter() - planned))
    reading, fitting = np.median(times, axis=0)
    return float(reading), float(fitting)
