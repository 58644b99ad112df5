"""The search: stages on the training points, further parameters and wider ranges where the data ask for
them, then a refit on all points."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orchestrator.arrays import Mask
from orchestrator.assess.trust.verdict import listed
from orchestrator.models.parameters import Parameter
from orchestrator.objective.posterior import Misfit, Priors, misfit_of, priors_of
from orchestrator.objective.problem import FitProblem
from orchestrator.objective.pull import Pull
from orchestrator.observer import Observer
from orchestrator.planning.plan import Plan
from orchestrator.planning.stages import Stage
from orchestrator.runfolder.trials import History
from orchestrator.search import optimizers
from orchestrator.search.problem import BudgetSpent, Settings
from orchestrator.spice.runners.runner import Runner
from orchestrator.threads import one_blas_thread
from orchestrator.workflows.evidence import is_convincing, unseen_loss

_REFIT_SHARE = 0.2  # of the budget: the paper's 2,500 trials after 10,000
_INLIERS = 0.75  # share of the points
_REFIT_REACH = 0.15  # of each range, to either side of the best value


@dataclass
class Found:
    """`trained` has seen no test point; `values` is the refit, if there was one."""

    values: dict[str, float]
    trained: dict[str, float]
    parameters: Sequence[Parameter]  # those that were freed, with their ranges as widened
    milestones: list[tuple[str, dict[str, float]]] = field(default_factory=list)


def search(plan: Plan, runner: Runner, history: History, observer: Observer) -> Found:
    with one_blas_thread():
        return _Flow(plan, runner, history, observer).run()


class _Flow:
    def __init__(self, plan: Plan, runner: Runner, history: History, observer: Observer) -> None:
        self._plan, self._runner, self._history, self._observer = plan, runner, history, observer
        self._fit, self._objective = plan.job.fit, plan.objective
        self._rng = np.random.default_rng([self._fit.seed, 1])
        assert self._fit.budget
        self._budget = self._fit.budget
        self._kept = (
            int(_REFIT_SHARE * self._budget) if self._fit.refit and not self._objective.train.all() else 0
        )
        self._points: float | None = None  # that the priors are weighed against, once a fit has told

    @property
    def _left(self) -> int:
        return self._budget - self._history.simulations

    def run(self) -> Found:
        plan = self._plan
        everything = Stage(
            "search", tuple(p.name for p in plan.parameters), np.ones(len(self._objective), bool)
        )
        schedule = list(plan.stages) * self._fit.repeat or [everything]
        needed = [p for p in plan.parameters if plan.stages or not p.optional]
        starts = plan.starts()
        found = Found({p.name: starts[p.name] for p in needed}, {}, needed)
        groups = list(dict.fromkeys(p.optional for p in plan.parameters if p not in needed))
        moved: set[str] = set()
        for index, stage in enumerate(schedule):
            free = [p for p in needed if p.name in stage.parameters]
            free = [replace(p, start=found.values[p.name]) if p.name in moved else p for p in free]
            budget = -(-(self._left - self._kept) // (len(schedule) - index + len(groups)))
            if budget:
                last = index == len(schedule) - 1 and not self._kept
                problem = self._search(
                    stage.name, free, found, stage.rows & self._objective.train, budget, last=last
                )
                found.values, found.milestones = problem.result(), problem.milestones
                moved.update(stage.parameters)
        loss = problem.best_loss
        if groups or any(p.prior for p in needed):
            # If the budget runs out on the way, the best fit so far stands.
            with contextlib.suppress(BudgetSpent):
                loss = self._weigh(found, problem, groups, schedule[-1])
        self._widen(found, loss, schedule[-1])
        found.trained = found.values
        if self._kept:
            self._refit(found, schedule[-1])
        return found

    def _weigh(self, found: Found, problem: FitProblem, groups: list[str], stage: Stage) -> float:
        """Free the groups that the data ask for, and weigh the priors against the errors that remain."""
        rows, loss = stage.rows & self._objective.train, problem.best_loss
        misfit, tried = self._misfit(found, rows, problem), False
        while groups and misfit.patterned:  # noise alone leaves nothing for a further parameter to explain
            tried, without = True, unseen_loss(self._problem("evidence", found.parameters, found, rows))
            rivals = [self._rival(found, group, rows, len(groups)) for group in groups]
            unseen, group, rival, rest = min(rivals, key=lambda one: one[0])
            # The new parameters may have taken the wrong part, as two diodes can.
            if rest.patterned and not self._is_slight(group):
                with contextlib.suppress(BudgetSpent):
                    again = self._rival(rival, group, rows, len(groups), thorough=True)
                    unseen, group, rival, rest = again if again[0] < unseen else (unseen, group, rival, rest)
            added = [p.name for p in rival.parameters if p.optional == group]
            if not is_convincing(
                without, unseen, rest.kept, rest.independent(len(rival.parameters)), len(added)
            ):
                break
            self._observer.note(
                f"Unseen points are predicted better with {group}, so {listed(added)} joined the fit."
            )
            found.values, found.parameters, found.milestones = (
                rival.values,
                rival.parameters,
                rival.milestones,
            )
            groups, misfit = [other for other in groups if other != group], rest
        before = self._priors(found.parameters, rows).points
        self._points = misfit.points(len(found.parameters))
        if tried or (any(p.prior for p in found.parameters) and not 0.5 < self._points / before < 2):
            free = self._resumed(found, stage)
            budget = self._left - self._kept
            # Many outliers had made the priors so strong that they may have chosen the valley.
            in_place = misfit.count > _INLIERS * rows.sum() or self._points < 2 * before
            problem = self._search("settled", free, found, rows, budget, last=not self._kept, refit=in_place)
            found.values, loss = problem.best or found.values, problem.best_loss
        else:
            self._points = before
        return loss

    def _is_slight(self, group: str) -> bool:
        """Leads and pads that are not evident move the rest so little that a descent finds them."""
        names = self._plan.card.parasitic_names
        return all(p.name in names for p in self._plan.parameters if p.optional == group)

    def _rival(
        self, found: Found, group: str, rows: Mask, others: int, thorough: bool = False
    ) -> tuple[float, str, Found, Misfit]:
        """The fit with one more group, and its loss on unseen points."""
        names = {p.name for p in found.parameters}
        parameters = [p for p in self._plan.parameters if p.name in names or p.optional == group]
        free = [replace(p, start=found.values.get(p.name, p.start)) for p in parameters]
        budget = (self._left - self._kept) // (others + 1)
        if budget < 2 * len(free):
            raise BudgetSpent
        name, near = f"with {group}", self._is_slight(group)
        problem = self._search(name, free, found, rows, budget, last=False, refit=near, thorough=thorough)
        rival = Found(problem.best or {}, {}, parameters, problem.milestones)
        if problem.best is None:
            return np.inf, group, rival, Misfit(1, 0.0, 1.0, False)
        unseen = unseen_loss(self._problem("evidence", parameters, rival, rows))
        return unseen, group, rival, self._misfit(rival, rows, problem)

    def _misfit(self, found: Found, rows: Mask, problem: FitProblem) -> Misfit:
        errors = problem.best_errors()
        if errors is None or not np.array_equal(problem.fitted, rows):
            at_best = self._problem(self._history.stage, found.parameters, found, rows)
            assert at_best.start is not None
            errors = at_best.whole.residuals(at_best.start[None])[0, : rows.sum()]
        return misfit_of(self._objective, rows, np.nan_to_num(errors))

    def _resumed(self, found: Found, stage: Stage) -> list[Parameter]:
        return [
            replace(p, start=found.values[p.name]) for p in found.parameters if p.name in stage.parameters
        ]

    def _priors(self, free: Sequence[Parameter], rows: Mask) -> Priors:
        known = {name: value for name, value in self._plan.card.values.items() if not isinstance(value, str)}
        return priors_of(free, known, self._objective, rows, self._points)

    def _problem(
        self, name: str, free: Sequence[Parameter], found: Found, rows: Mask, budget: int | None = None
    ) -> FitProblem:
        """Without a `budget`, one that starts at the values found and may use all that the refit leaves."""
        self._history.stage = name
        if budget is None:
            free, budget = [replace(p, start=found.values[p.name]) for p in free], self._left - self._kept
        names = {*found.values, *(p.name for p in free)}
        anchored = tuple(p for p in self._plan.parameters if p.start is not None and p.name in names)
        penalty: Pull | Priors | None = (
            Pull(anchored, self._fit.pull) if self._fit.pull and anchored else None
        )
        return FitProblem(
            self._objective,
            free,
            runner=self._runner,
            budget=max(budget, 0),
            fitted=rows,
            watched=self._objective.test & ~rows,
            held=found.values,
            penalty=self._priors(free, rows) if any(p.prior for p in free) else penalty,
            ledger=self._history,
        )

    def _search(
        self,
        name: str,
        free: Sequence[Parameter],
        found: Found,
        rows: Mask,
        budget: int,
        *,
        last: bool,
        refit: bool = False,
        thorough: bool = False,
    ) -> FitProblem:
        fit, problem = self._fit, self._problem(name, free, found, rows, budget)
        settings = Settings(self._rng, refit, last, fit.population, fit.steps, fit.p, thorough)
        optimizers.run(fit.optimizer, problem, settings)
        return problem

    def _widen(self, found: Found, loss: float, stage: Stage) -> None:
        """Widen guessed ranges that the fit ran into, for as long as that lowers the loss."""
        for _ in range(4):
            wider = [
                p.widened(found.values[p.name]) if p.name in stage.parameters else p for p in found.parameters
            ]
            if wider == list(found.parameters) or self._left <= self._kept:
                break
            free = [replace(p, start=found.values[p.name]) for p in wider if p.name in stage.parameters]
            rows, budget = stage.rows & self._objective.train, self._left - self._kept
            problem = self._search("widened", free, found, rows, budget, last=not self._kept, refit=True)
            if problem.best is None or problem.best_loss > 0.99 * loss:
                break
            pairs = zip(found.parameters, wider, strict=True)
            found.parameters = [
                old if old.min <= problem.best[old.name] <= old.max else new for old, new in pairs
            ]
            found.values, loss = problem.best, problem.best_loss
        planned = {p.name: p for p in self._plan.parameters}
        for old, new in ((planned[p.name], p) for p in found.parameters):
            if new != old:
                self._observer.note(
                    f"The fit ran into the range of {old.name}, {old.min:.4g} to {old.max:.4g}, "
                    f"which was widened to {new.min:.4g} to {new.max:.4g}."
                )

    def _refit(self, found: Found, stage: Stage) -> None:
        """On all points, in tightened ranges. These move on if the new points push the fit to their edge."""
        free = [p for p in found.parameters if p.name in stage.parameters]
        loss = np.inf
        for _ in range(4):
            tight = [p.around(found.values[p.name], _REFIT_REACH) for p in free]
            problem = self._search("refit", tight, found, stage.rows, self._left, last=True, refit=True)
            if problem.best is None or problem.best_loss >= loss:
                return
            values = found.values = problem.best
            pushed = any(
                t.bound(values[p.name]) and not p.bound(values[p.name])
                for p, t in zip(free, tight, strict=True)
            )
            gained = problem.best_loss < 0.95 * min(loss, problem.first_loss)
            if not (pushed and gained and self._left):
                return
            loss = problem.best_loss
