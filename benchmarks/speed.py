"""Time to a good fit: the HEMT, a diode, a MOSFET, start-up and growth with the number of points."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.curves import Curve, draw, improvements
from benchmarks.harness import SPICEFIT, Context, Row, at_least, at_most
from benchmarks.populations import GOALS
from benchmarks.service import ServiceProcess
from orchestrator.spice.runners.pool import Pool

POINTS = 6030
PAPER = (1.25e-3, 2.17e-3)  # Id and gm
OTHERS = ("cmaes", "de-pso", "de", "pso", "ga")


def run(context: Context) -> Iterator[Row]:
    yield at_most(
        "`spicefit --help`", statistics.median(context.timed("--help") for _ in range(7)), 2, "sweeps"
    )
    yield from _without_job(context)

    job = context.job("hemt")
    times, results = zip(
        *(context.fit(job, f"hemt{seed}", "--seed", seed) for seed in range(10)), strict=True
    )
    yield at_most("hemt.toml, Id, worst of 10 seeds", max(r["errors"]["id"]["all"] for r in results), 7.5e-4)
    yield at_most("hemt.toml, gm, worst of 10 seeds", max(r["errors"]["gm"]["all"] for r in results), 1.2e-3)
    yield at_most("its wall time, median (the aim is 16)", statistics.median(times), 25, "sweeps")
    with Pool() as pool:
        ours = [improvements(context.hemt, pool, context.scratch / f"hemt{seed}") for seed in range(10)]
    work = [curve.cost[(curve.errors < PAPER).all(axis=1)].min(initial=np.inf) / POINTS for curve in ours]
    yield at_most(
        "work until the paper's errors are passed, median", statistics.median(work), 60, "sweeps' worth"
    )
    yield from _growth(context)
    yield from _psp_jobs(context)

    curves: dict[str, list[Curve]] = {"auto": ours}
    if context.full:
        flags = ["--optimizer", "tpe", "--engine", "batch", "--workers", 1, "--budget", 1000]
        slow, result = context.fit(job, "tpe", *flags)
        errors = ", ".join(f"{name} {one['all']:.2e}" for name, one in result["errors"].items())
        yield Row("baseline: TPE, batch engine, one worker, 1,000 trials", f"{errors} in {slow:.0f} sweeps")
        for name in OTHERS:
            context.fit(job, name, "--optimizer", name, "--budget", 400)
        with Pool() as pool:
            curves |= {
                name: [improvements(context.hemt, pool, context.scratch / name)] for name in ("tpe", *OTHERS)
            }
        level = curves["tpe"][0].errors[-1].sum()
        costs = [curve.cost[curve.errors.sum(axis=1) < level].min() for curve in ours]
        shares = [cost / r["simulated_points"] for cost, r in zip(costs, results, strict=True)]
        # The time until then: all that is not search, and the search's in proportion to its points.
        until = [
            t - (1 - share) * r["search_seconds"] / context.sweep
            for t, share, r in zip(times, shares, results, strict=True)
        ]
        sooner = f"{slow / statistics.median(until):.0f} times in wall time, "
        yield Row(
            "`auto` passes that error sooner by",
            f"{sooner}{1000 * POINTS / statistics.median(costs):.0f} in points",
        )
    draw(curves, context.out / "hemt.png", "HEMT", "sweeps' worth of simulated points", POINTS, sum(PAPER))


def _without_job(context: Context) -> Iterator[Row]:
    def median(runs: int, *arguments: object) -> float:
        flags = ("--out", "plain", "--overwrite")
        return statistics.median(context.timed("fit", *arguments, *flags, "--seed", k) for k in range(runs))

    diamond = context.data / "diamond-diode" / "iv.csv"
    yield Row("diode.toml", f"{median(5, context.job('diode')):.3g} sweeps")
    yield at_most(
        "the diamond diode, no job (the aim is 5)", median(7, diamond, "--model", "diode"), 8, "sweeps"
    )
    files = sorted(context.data.glob("ihp-sg13g2/nmos/*W02u0_L0u13*idv[gd]~300K.mdm"))
    yield at_most("an IHP NMOS, no job (the aim is 20)", median(5, *files, "--model", "psp103"), 35, "sweeps")
    for where, seconds in (("one Python process", _in_python), ("a running service", _in_service)):
        sweeps = context.in_sweeps(lambda seconds=seconds: statistics.median(seconds(context, diamond)[1:]))
        yield at_most(f"that diode again, in {where} (the aim is 2)", sweeps, 3, "sweeps")


def _in_python(context: Context, file: Path) -> list[float]:
    script = (
        "import sys, time, orchestrator\n"
        "for seed in range(8):\n"
        "    began = time.perf_counter()\n"
        "    orchestrator.fit(sys.argv[1], model='diode', out=f'again{seed}', seed=seed)\n"
        "    print(time.perf_counter() - began)\n"
    )
    said = subprocess.check_output([sys.executable, "-c", script, file], cwd=context.scratch, text=True)
    return list(map(float, said.split()))


def _in_service(context: Context, file: Path) -> list[float]:
    """From the upload until the stream of events ends."""
    times = []
    with (
        ServiceProcess(context.scratch / "warm") as service,
        httpx.Client(base_url=service.address) as client,
    ):
        for seed in range(8):
            began, files = time.perf_counter(), {"files": (file.name, file.read_bytes())}
            job = client.post("/api/jobs", data={"model": "diode", "seed": seed}, files=files).json()["id"]
            client.get(f"/api/jobs/{job}/events", timeout=60)
            times.append(time.perf_counter() - began)
            assert client.get(f"/api/jobs/{job}").json()["state"] == "done"
    return times


def _psp_jobs(context: Context) -> Iterator[Row]:
    jobs = sorted(context.job("hemt").parent.glob("psp_*.toml"))
    results = [context.fit(job, "psp", "--seed", seed)[1] for job in jobs for seed in range(6)]
    errors = np.array([[one["all"] for one in result["errors"].values()] for result in results])
    met = int((errors < GOALS).all(axis=1).sum())
    yield at_least(f"PSP runs within 1 % and 2 %, of {len(results)}", met, 30)
    simulations = statistics.median(result["simulations"] for result in results)
    yield at_most("their simulations, median (the aim is 600)", simulations, 1000)


def _growth(context: Context) -> Iterator[Row]:
    """The HEMT's curves interpolated to ten times the drain voltages, against the plain job."""
    vd, vg, *measured = np.loadtxt(context.data / "gan-hemt" / "iv.csv", delimiter=",", skiprows=1).T.reshape(
        4, 30, -1
    )
    fine = np.linspace(0, 20, 2010)
    columns = [np.tile(fine, 30), np.repeat(vg[:, 0], len(fine))]
    columns += [np.concatenate([np.interp(fine, vd[0], curve) for curve in family]) for family in measured]
    head = "vd,vg,id_meas,gm_meas"
    np.savetxt(context.scratch / "large.csv", np.column_stack(columns), "%.8g", ",", header=head, comments="")
    large = context.scratch / "large.toml"
    large.write_text(context.job("hemt").read_text().replace("../data/gan-hemt/iv.csv", "large.csv"))
    (plain_time, _), (large_time, memory) = (_watched(job, context) for job in (context.job("hemt"), large))
    yield at_most("ten times the HEMT's points: time", large_time / plain_time, 12, "times")
    yield at_most("ten times the HEMT's points: memory of all processes", memory / 1e9, 1, "GB")


def _watched(job: Path, context: Context) -> tuple[float, int]:
    """Wall time, and the peak of the resident memory summed over the whole process tree."""
    began, peak = time.perf_counter(), 0
    command = [SPICEFIT, "fit", job, "--out", context.scratch / "watched", "--overwrite"]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            try:
                peak = max(
                    peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)])
                )
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.05)
    assert process.returncode == 0
    return time.perf_counter() - began, peak
