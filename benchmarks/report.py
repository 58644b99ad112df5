"""Do the 95 % intervals hold, and what do the assessment and the report cost?"""

import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas

from benchmarks.harness import Context, Row, at_most
from orchestrator.jobs.source import from_table
from orchestrator.observer import Observer
from orchestrator.planning.plan import Plan, make_plan
from orchestrator.runfolder.trials import History
from orchestrator.spice.runners.pool import Pool
from orchestrator.spice.runners.runner import Runner
from orchestrator.workflows import trust
from orchestrator.workflows.proof import Proof
from orchestrator.workflows.search import search

Sweep = tuple[np.ndarray, np.ndarray]

_DIODES = 200
_RANGES = {
    "is": {"min": 1e-16, "max": 1e-7, "scale": "log", "start": 1e-12},
    "n": {"min": 0.8, "max": 2.5, "start": 1.5},
    "rs": {"min": 0.1, "max": 100, "scale": "log", "start": 3},
}
# In a fresh process, so that the report's imports count, but not those that a fit has made already.
_TIMED_REPORT = """
import pathlib, sys, time, orchestrator.workflows.conclusion
began = time.perf_counter()
from orchestrator.report import write_report
write_report(pathlib.Path(sys.argv[1]))
print(time.perf_counter() - began)
"""


def _plan(v: np.ndarray, i: np.ndarray, seed: int) -> Plan:
    job = {
        "model": {"name": "diode"},
        "parameters": _RANGES,
        "measurement": [{"file": "synthetic.csv", "temperature": 25, "targets": {"i": {"floor": 1e-8}}}],
        "fit": {"optimizer": "local", "seed": seed},
    }
    return make_plan(
        from_table(job, Path()), Observer(), {"synthetic.csv": pandas.DataFrame({"v": v, "i": i})}
    )


def plain(v: np.ndarray, exact: np.ndarray, noise: float, rng: np.random.Generator) -> Sweep:
    return v, exact * (1 + rng.normal(0, noise, len(v))) + rng.normal(0, 1e-9, len(v))


def correlated(v: np.ndarray, exact: np.ndarray, noise: float, rng: np.random.Generator) -> Sweep:
    """Each reading's noise keeps 50 to 95 % of the one before."""
    kept, drift = rng.uniform(0.5, 0.95), [rng.normal()]
    for _ in v[1:]:
        drift.append(kept * drift[-1] + np.sqrt(1 - kept**2) * rng.normal())
    return plain(v, exact * (1 + noise * np.array(drift)), 0, rng)


def pasted(v: np.ndarray, exact: np.ndarray, noise: float, rng: np.random.Generator) -> Sweep:
    return np.tile(v, 4), np.tile(plain(v, exact, noise, rng)[1], 4)


def repeated(v: np.ndarray, exact: np.ndarray, noise: float, rng: np.random.Generator) -> Sweep:
    """Four sweeps, each with its own noise, and a gain that differs by as much."""
    return plain(np.tile(v, 4), np.outer(1 + rng.normal(0, noise, 4), exact).ravel(), noise, rng)


def ranged(v: np.ndarray, exact: np.ndarray, noise: float, rng: np.random.Generator) -> Sweep:
    """Each decade of current has a gain error of 1 %, and the noise is a fifth of the usual."""
    gains = 1 + rng.normal(0, 0.01, 30)
    return plain(v, exact * gains[np.floor(-np.log10(exact / 1.05)).astype(int) + 1], noise / 5, rng)


def coverage(
    runner: Runner, count: int, measure: Callable[..., Sweep] = plain, seed: int = 0, unfitted: bool = False
) -> Counter[str]:
    """How often each parameter's interval holds the true value, and how often each finding is a false alarm.

    The diodes have 25 to 80 points with 0.5 to 5 % of noise and 1 nA more. One in four has outliers.
    An `unfitted` IKF of 0.1 A is in the device and not in the card.
    """
    rng, counted = np.random.default_rng(seed), Counter[str]()
    for number in range(count):
        true = {"is": 10 ** rng.uniform(-14, -9), "n": rng.uniform(1, 2), "rs": 10 ** rng.uniform(0, 1.3)}
        v = np.linspace(0.1, 0.026 * true["n"] * np.log(0.01 / true["is"]) + 0.3, rng.integers(25, 81))
        device = true | {"ikf": 0.1} if unfitted else true
        [exact] = _plan(v, np.exp(v), 0).objective.select().simulate(runner, [device], "A synthetic diode")
        v, i = measure(v, exact, rng.uniform(0.005, 0.05), rng)
        if number % 4 == 0:
            i[rng.choice(len(v), 3, replace=False)] *= 10.0 ** rng.choice([-1, 1], 3)
        plan = _plan(v, i, number)
        found = search(plan, runner, History(plan.job.fit.budget or 0, Observer()), Observer())
        final, trained = plan.objective.select().simulate(runner, [found.values, found.trained], "The fit")
        _, said = trust.assess(Proof(plan, found, plan.card, final, trained), runner, Observer())
        counted.update(
            name for name, ends in said.intervals.items() if ends and ends[0] <= true[name] <= ends[1]
        )
        counted.update(one.topic for one in said.findings if one.level in ("warning", "caution"))
    return counted


def run(context: Context) -> Iterable[Row]:
    with Pool(1) as pool:
        counted = coverage(pool, _DIODES)
    for name in _RANGES:
        share = 100 * counted[name] / _DIODES
        yield Row(
            f"95 % interval of {name} holds, {_DIODES} synthetic diodes",
            f"{share:g} %",
            "90 to 99",
            90 <= share <= 99,
        )
    for topic, what in [("overfitting", "overfitting"), ("residuals", "model error")]:
        yield Row(f"false alarms of {what} on those", f"{100 * counted[topic] / _DIODES:g} %")

    sweeps, result = context.fit(context.job("hemt"), "hemt-report")
    command = [sys.executable, "-c", _TIMED_REPORT, str(context.scratch / "hemt-report")]
    report = float(subprocess.run(command, capture_output=True, check=True).stdout) / context.sweep
    assessment = result["trust"]["seconds"] / context.sweep
    yield Row("HEMT: assessment", f"{assessment:.2g} sweeps, {result['trust']['simulated_points']:,} points")
    yield Row("HEMT: report and picture", f"{report:.2g} sweeps")
    yield at_most(
        "HEMT: time that the two add", 100 * (assessment + report) / (sweeps - assessment - report), 15, "%"
    )
