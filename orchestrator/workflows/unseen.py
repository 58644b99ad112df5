"""How well a model predicts whole curves that it was not fitted to."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.arrays import Floats, Mask, Values
from orchestrator.assess.grading.misses import judge
from orchestrator.models.parameters import Parameter
from orchestrator.objective.dataset import DERIVATIVES
from orchestrator.objective.objective import Objective
from orchestrator.objective.posterior import Priors, misfit_of, priors_of
from orchestrator.objective.problem import FitProblem
from orchestrator.objective.withholding import Withheld, whole_curves
from orchestrator.observer import Observer
from orchestrator.planning.plan import Plan
from orchestrator.planning.stages import Stage
from orchestrator.runfolder.result import UnseenCurves
from orchestrator.runfolder.trials import History
from orchestrator.runfolder.verdict import percents
from orchestrator.search.descent import Descent, together
from orchestrator.search.problem import BudgetSpent
from orchestrator.spice.runners.runner import Runner
from orchestrator.workflows.grade import readings_of
from orchestrator.workflows.search import Found, search

_POINTS = 8  # of the sample, for each parameter
_JACOBIANS = 2


@dataclass(frozen=True, eq=False)
class Unseen:
    """`simulated` is ngspice's value at each withheld row, with the card that was fitted without them."""

    withheld: Withheld
    simulated: Floats
    simulations: int
    simulated_points: int


def refitted_without(plan: Plan, found: Found, fitted: Floats, runner: Runner) -> Unseen | None:
    """A short descent from the fitted card, on all but some whole curves. None if there are none to spare.

    Its start has seen them, and what only they determine stays where they put it. So the errors flatter.
    `fitted` is that card's value at every row.
    """
    stage = _last_stage(plan)
    withheld = whole_curves(plan.objective, stage.rows)
    if withheld is None:
        return None
    free = [
        replace(p, start=p.clip(found.values[p.name])) for p in found.parameters if p.name in stage.parameters
    ]
    budget = 10 + _JACOBIANS * (2 * len(free) + 20)
    problem = FitProblem(
        plan.objective,
        free,
        runner=runner,
        budget=budget,
        fitted=withheld.rest,
        held=found.values,
        penalty=_priors(plan, free, withheld.rest, fitted),
    )
    assert problem.start is not None
    with contextlib.suppress(BudgetSpent):
        view = problem.sample(max(200, _POINTS * len(free)), np.random.default_rng(0))
        descent = Descent(problem.start, damping=1.0)
        together(problem, view, [descent.run(view.loss.relaxed(), _JACOBIANS, 0.02)])
    trials = budget - problem.left
    if problem.best is None:
        return None
    return _scored(plan, withheld, problem.best, runner, trials, trials * view.cost)


def searched_without(plan: Plan, runner: Runner) -> Unseen | None:
    """The whole search, on all but some whole curves. None if there are none to spare.

    Only the guesses of start values, ranges and floors have seen them. Plans of the same files withhold the
    same curves, so this compares models.
    """
    stage = _last_stage(plan)
    withheld = whole_curves(plan.objective, stage.rows)
    if withheld is None:
        return None
    stages = tuple(replace(one, rows=one.rows & withheld.rest) for one in plan.stages or [stage])
    history = History(plan.job.fit.budget or 0, Observer())
    found = search(replace(plan, stages=stages), runner, history, Observer())
    return _scored(plan, withheld, found.values, runner, history.simulations, history.simulated_points)


def unseen_errors(objective: Objective, unseen: Unseen, fitted: Floats) -> UnseenCurves | None:
    """In per cent, whatever the job's error and floor. `fitted` is the final card's value at every row."""
    rows, spliced = unseen.withheld.rows, fitted.copy()
    spliced[rows] = unseen.simulated
    parts = zip(
        readings_of(objective, spliced),
        readings_of(objective, fitted),
        objective.split(rows.astype(float)),
        strict=True,
    )
    blind, seen, lost, clear = [], [], 0, 0
    for without, final, own in parts:
        if own.any() and not final.derived:
            pair = [judge(one, float(np.abs(final.measured).max())) for one in (without, final)]
            judged = pair[1].clear & (own > 0)
            blind.append(replace(pair[0], clear=judged))
            seen.append(replace(pair[1], clear=judged))
            lost, clear = (
                lost + int((judged & pair[0].far & ~pair[1].missed).sum()),
                clear + int(judged.sum()),
            )
    if not clear:
        return None
    return UnseenCurves(
        stepped=unseen.withheld.stepped,
        at=[float(f"{value:.4g}") for value in unseen.withheld.at],
        error_percent=percents(blind),
        seen_percent=percents(seen),
        lost=round(lost / clear, 3),
        simulations=unseen.simulations,
        simulated_points=unseen.simulated_points,
    )


def _priors(plan: Plan, free: Sequence[Parameter], rows: Mask, fitted: Floats) -> Priors | None:
    """As strong as they were in the fit."""
    if not any(p.prior for p in free):
        return None
    misfit = misfit_of(plan.objective, rows, plan.objective.select().errors(fitted)[rows])
    known = {name: value for name, value in plan.card.values.items() if not isinstance(value, str)}
    return priors_of(free, known, plan.objective, rows, misfit.points(len(free)))


def _last_stage(plan: Plan) -> Stage:
    fitted: Mask = np.concatenate(
        [np.full(len(s.rows), not s.dataset.holdout) for s in plan.objective.series]
    )
    stage = (
        plan.stages[-1] if plan.stages else Stage("search", tuple(p.name for p in plan.parameters), fitted)
    )
    return replace(stage, rows=stage.rows & fitted)


def _scored(
    plan: Plan, withheld: Withheld, values: Values, runner: Runner, trials: int, points: int
) -> Unseen | None:
    # A derivative is not scored, and would need the curves to either side as well.
    is_read = np.array([one.target.name not in DERIVATIVES for one in plan.objective.series])
    withheld = replace(withheld, rows=withheld.rows & is_read[plan.objective.target])
    if not withheld.rows.any():
        return None
    selection = plan.objective.select(np.flatnonzero(withheld.rows))
    [simulated], _ = selection.run(runner, [values])
    if np.isnan(simulated).any():
        return None
    return Unseen(withheld, simulated, trials + 1, points + selection.cost)
