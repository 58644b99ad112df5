"""A worker process: runs the trials that its pool sends, and ends when the pool's process does."""

import contextlib
import pickle
import shutil
from pathlib import Path
from typing import Any

from orchestrator.arrays import Floats, Values
from orchestrator.processes import Parent, for_parent, peak_memory
from orchestrator.spice import engines
from orchestrator.spice.benches.bench import Bench, TrialFailed

# ngspice leaks a little with every deck that it loads, so a worker that has grown this much is replaced.
_MOST_GROWTH = 96 * 2**20
_SETTLED_AFTER = 200  # trials
_WEIGHED_EVERY = 10


def _run(engine: engines.Engine, bench: Bench, values: Values) -> Floats:
    try:
        return engine.run(bench, values)
    except TrialFailed as failure:
        if not failure.reason.startswith("no convergence") or bench.second_try is None:
            raise
        with contextlib.suppress(TrialFailed):
            return engine.run(bench.second_try, values)
        raise


def _serve(parent: Parent, first_engine: str) -> None:
    running: dict[str, Any] = {first_engine: engines.start(first_engine)}
    parent.send(("ready",))
    benches: dict[str, Bench] = {}
    done = settled = 0
    while True:
        forget, new, trials = pickle.loads(parent.receive())
        if forget:
            benches.clear()
        benches |= {bench.key: bench for bench in new}
        for name, key, values in trials:
            if name not in running:
                running[name] = engines.start(name)
            engine = running[name]
            done += 1
            if done == _SETTLED_AFTER:
                settled = peak_memory()
            if settled and done % _WEIGHED_EVERY == 0 and peak_memory() > settled + _MOST_GROWTH:
                raise engines.Retire
            before = engine.cpu_seconds
            try:
                outcome: tuple[object, str, str] = (_run(engine, benches[key], values), "", "")
            except TrialFailed as failure:
                outcome = (None, failure.reason, failure.words)
            parent.send(("outcome", *outcome, engine.cpu_seconds - before))


def main(engine: str) -> None:
    folder = Path.cwd()
    parent = Parent(tidy=lambda: shutil.rmtree(folder, ignore_errors=True))
    try:
        _serve(parent, engine)
    except engines.Retire:
        parent.send(("retire",))
    except Exception as error:  # noqa: BLE001 - it is raised again in the parent
        parent.send(("error", for_parent(error)))
    parent.await_end()
