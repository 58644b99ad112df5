"""A wafer's search, in the place of the optimisers."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.arrays import Mask
from orchestrator.observer import Observer
from orchestrator.planning.plan import Plan
from orchestrator.runfolder.trials import History
from orchestrator.search.problem import BudgetSpent
from orchestrator.spice.runners.runner import Runner
from orchestrator.threads import one_blas_thread
from orchestrator.workflows.search import Found
from orchestrator.workflows.wafer.cells import Cell, cells_of
from orchestrator.workflows.wafer.descent import Descent
from orchestrator.workflows.wafer.extraction import build_up, descent_for, settle
from orchestrator.workflows.wafer.tester import Tester


@dataclass(kw_only=True)
class Extracted(Found):
    """`descent` stands at the final card, with the `cells` in play. It is None if the budget ran out."""

    descent: Descent | None
    cells: Sequence[Cell]


def search_wafer(plan: Plan, runner: Runner, history: History, observer: Observer) -> Extracted:
    assert plan.wafer and plan.job.fit.budget
    descent = descent_for(plan, Tester(runner, history, plan.job.fit.budget))
    objective = plan.objective
    cells, trained, finished = _cells(plan, objective.train, runner), None, False
    with one_blas_thread(), contextlib.suppress(BudgetSpent):
        build_up(descent, plan.wafer, cells)
        history.stage = "all together"
        settle(descent, plan.wafer, cells)
        if plan.job.fit.refit and not objective.train.all():
            trained, history.stage = descent.chain.values(descent.point.position), "refit"
            cells = _cells(plan, np.ones(len(objective), bool), runner)
            settle(descent, plan.wafer, cells)
        finished = True
    if not finished:
        observer.warn(
            f'The budget of {plan.job.fit.budget} trials ran out in the stage "{history.stage}", so the card '
            "is unfinished, and neither mismatch nor unseen sizes are reported. Give a larger one, or none."
        )
    values = descent.chain.values(descent.point.position)
    return Extracted(
        values, trained or values, plan.parameters, descent=descent if finished else None, cells=cells
    )


def _cells(plan: Plan, rows: Mask, runner: Runner) -> list[Cell]:
    """If the start runs on none of them, there is nowhere to descend from, and ngspice's words say why."""
    cells = cells_of(plan, rows)
    if not any(np.isfinite(cell.selection.run(runner, [plan.starts()])[0]).all() for cell in cells):
        cells[0].selection.simulate(runner, [plan.starts()], "The start card runs on no device")
    return cells
