"""Makes the trials of power_fet cheap. ngspice has to read a subcircuit anew for each, and this one is long.

No charge acts at DC, and no channel in a part that is off. So a bench of either kind gets only its half of
the card, and a trial that moves only the other half is not run again. The proof runs the whole card.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from orchestrator.models.card import Card
from orchestrator.planning.datasheet import is_power_fet
from orchestrator.planning.plan import Plan
from orchestrator.spice.benches.bench import Bench
from orchestrator.spice.benches.datasheet import OnResistanceBench, SweptCapacitanceBench
from orchestrator.spice.benches.dc import DcBench
from orchestrator.spice.runners.runner import Outcome, Runner, Task

_CHARGES = (
    ".param",
    "bdg",
    "rdg",
    *(stem + pair for stem in ("bq", "l", "rq", "bi") for pair in ("gs", "gd", "ds")),
)
_WHEN_OFF = (
    "rg",
    "rgs",
    "rds",
    *(kind + node for kind in "br" for node in ("vd", "vg", "lt", "j", "fw")),
    *_CHARGES,
)
_REMEMBERED = 4000
_Key = tuple[str, tuple[tuple[str, float], ...]]


def runner_for(plan: Plan, runner: Runner) -> Runner:
    """A part that conducts with its gate at 0 V shows its channel to the capacitance meter."""
    threshold = {**plan.card.values, **plan.starts()}.get("vto")
    return Lean(runner) if is_power_fet(plan) and isinstance(threshold, float) and threshold > 0.5 else runner


class Lean:
    """A runner for the benches of one card of power_fet."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._known: dict[_Key, Outcome] = {}

    def run(self, tasks: Sequence[Task], engine: str | None = None) -> list[Outcome]:
        if engine:
            return self._runner.run(tasks, engine)
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        lean = [_lean(task) for task in tasks]
        keys = [(task.bench.key, tuple(sorted(task.values.items()))) for task in lean]
        new = {key: task for key, task in zip(keys, lean, strict=True) if key not in self._known}
        fresh = dict(zip(new, self._runner.run(list(new.values())) if new else [], strict=True))
        # A repeat costs nothing, and a failure may be the worker's and not the trial's.
        self._known |= {
            key: replace(one, cpu_seconds=0.0) for key, one in fresh.items() if one.data is not None
        }
        failed = {key: one for key, one in fresh.items() if one.data is None}
        return [fresh.pop(key) if key in fresh else failed.get(key) or self._known[key] for key in keys]

    def close(self) -> None:
        self._runner.close()


def _lean(task: Task) -> Task:
    bench, names = _halved(task.bench)
    return task if names is None else Task(bench, {n: v for n, v in task.values.items() if n in names})


@lru_cache(maxsize=64)
def _halved(bench: Bench) -> tuple[Bench, set[str] | None]:
    card = bench.card
    if isinstance(bench, DcBench | OnResistanceBench):
        body = [line for line in card.body if line.keyword not in _CHARGES]
    elif isinstance(bench, SweptCapacitanceBench):
        body = [line for line in card.body if line.keyword in _WHEN_OFF]
    else:
        return bench, None
    names = {
        *re.findall(r"\w+", " ".join(line.text for line in body)),
        *bench.circuit,
        *bench.conditions.instance,
    }
    values, defaults = ({n: v for n, v in own.items() if n in names} for own in (card.values, card.defaults))
    half: Card = replace(card, body=tuple(body), values=values, defaults=defaults)
    return replace(bench, card=half), names
