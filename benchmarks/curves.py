"""Error against cost, rebuilt from a run's trials, and its picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas
from matplotlib.figure import Figure

from orchestrator.arrays import Floats
from orchestrator.planning.plan import Plan
from orchestrator.spice.runners.runner import Runner

_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"]


@dataclass(frozen=True)
class Curve:
    """For each new best trial: the points and trials simulated until then, and each target's error."""

    cost: Floats
    trials: Floats
    errors: Floats


def improvements(plan: Plan, runner: Runner, folder: Path, step: float = 0.9) -> Curve:
    """Scores on all points each trial that beat the best before it by `step`, and the last best of all.

    A trial's own loss is over a sample, which flatters it. Skipping small gains can only delay a curve.
    """
    trials = pandas.read_csv(folder / "trials.csv", float_precision="round_trip")
    phase = ((trials.stage != trials.stage.shift()) | (trials.points != trials.points.shift())).cumsum()
    chosen: list[int] = []
    for _, losses in trials.train.dropna().groupby(phase):
        best = np.inf
        for number, loss in losses.items():
            if loss < step * best or (loss < best and number == losses.idxmin()):
                best = loss
                chosen.append(number)
    objective = plan.objective
    values = trials.loc[chosen, [p.name for p in plan.parameters]].to_dict("records")
    simulated, _ = objective.select().run(runner, values)
    parts = list(zip(objective.series, objective.split(simulated), strict=True))
    errors = [
        [objective.norm.of(one.errors(part[k])[one.scored]) for one, part in parts]
        for k in range(len(chosen))
    ]
    return Curve(trials.points.cumsum()[chosen].to_numpy(float), np.array(chosen) + 1.0, np.array(errors))


def draw(
    curves: Mapping[str, Sequence[Curve]],
    path: Path,
    title: str,
    unit: str,
    per: float,
    paper: float | None = None,
) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, runs), colour in zip(curves.items(), _COLOURS, strict=False):
        for number, curve in enumerate(runs):
            best = np.minimum.accumulate(curve.errors.sum(axis=1))
            axes.step(
                curve.cost / per, best, where="post", color=colour, lw=1.1, label=None if number else name
            )
    if paper:
        axes.axhline(paper, color="grey", linestyle="--", label="the paper, after 12,500")
    axes.set(
        xscale="log", yscale="log", title=title, xlabel=unit, ylabel="sum of the targets' errors, all points"
    )
    axes.legend(loc="lower left", frameon=False, ncols=2)
    figure.savefig(path, dpi=100)
