"""An objective over some free parameters, as the problem that optimisers search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from orchestrator.arrays import Floats, Mask, Values
from orchestrator.models.parameters import Parameter
from orchestrator.objective.objective import Objective
from orchestrator.objective.posterior import Priors
from orchestrator.objective.pull import Pull
from orchestrator.objective.sampling import Sampler
from orchestrator.search.problem import BudgetSpent, Loss
from orchestrator.spice.runners.runner import LooksAhead, Runner, failure

_HOPELESS = 100  # failures without one success, after which the user hears why
# A trial is far from a target if this share of the points is off by so much of the value, or of the peak.
_FAR_SHARE, _FAR, _FAR_OF_PEAK = 0.1, 0.25, 0.05


@dataclass(frozen=True)
class Batch:
    """What a batch of trials gave. A failed trial has a reason, infinite losses and NaN residuals."""

    train: Floats
    test: Floats
    reasons: Sequence[str]
    residuals: Floats | None
    cpu_seconds: float


class Ledger(Protocol):
    """Keeps the trials, and gives them back when an interrupted search is replayed."""

    def recall(self, trials: Sequence[Values], cost: int) -> Batch | None: ...

    def record(self, trials: Sequence[Values], cost: int, batch: Batch) -> None: ...


class FitProblem:
    """Fits the rows `fitted`, and scores the rows `watched` beside them without the optimiser seeing it."""

    def __init__(
        self,
        objective: Objective,
        parameters: Sequence[Parameter],
        *,
        runner: Runner,
        budget: int,
        fitted: Mask,
        watched: Mask | None = None,
        held: Values | None = None,
        penalty: Pull | Priors | None = None,
        ledger: Ledger | None = None,
    ) -> None:
        self.objective, self.parameters = objective, tuple(parameters)
        self.runner, self.ledger = runner, ledger
        self.left, self.penalty = budget, penalty
        self.fitted = fitted
        self.watched = np.zeros_like(fitted) if watched is None else watched
        self.best: dict[str, float] | None = None
        self.best_loss = self.first_loss = math.inf
        self._best_residuals: Floats | None = None
        self.milestones: list[tuple[str, dict[str, float]]] = []
        self._held = dict(held or {})
        self._looks_ahead = runner if isinstance(runner, LooksAhead) else None
        self._best_cost = 0
        self._failures = 0.0  # among the last hundred trials or so
        self._failed: list[tuple[_View, Values]] = []

    @property
    def dimension(self) -> int:
        return len(self.parameters)

    @property
    def targets(self) -> int:
        return len(np.unique(self.objective.target[self.fitted]))

    @cached_property
    def start(self) -> Floats | None:
        known = [math.nan if p.start is None else p.position(p.start) for p in self.parameters]
        return None if np.isnan(known).all() else np.clip(known, 0, 1)

    @property
    def guess(self) -> Floats:
        known = [(p, p.hint if p.start is None else p.start) for p in self.parameters]
        return np.array(
            [math.nan if value is None else p.position(p.clip(value)) for p, value in known]
        ).clip(0, 1)

    def _trials(self, points: Floats) -> list[dict[str, float]]:
        """`Parameter.value` for a whole batch: the workers wait while this runs."""
        names, low, high, log = self._ranges
        ratio = np.divide(high, low, out=np.ones_like(low), where=log)
        values = np.where(log, low * ratio**points, low * (1 - points) + high * points).clip(low, high)
        if (start := self.start) is not None:  # to the last digit, since an earlier search may have run it
            starts = np.array([p.start for p in self.parameters], float)
            values = np.where(points == start, starts, values)
        return [self._held | dict(zip(names, row, strict=True)) for row in values.tolist()]

    @cached_property
    def _ranges(self) -> tuple[list[str], Floats, Floats, Mask]:
        low, high = np.array([(p.min, p.max) for p in self.parameters], float).T
        return (
            [p.name for p in self.parameters],
            low,
            high,
            np.array([p.scale == "log" for p in self.parameters]),
        )

    def magnitudes(self, point: Floats) -> Floats:
        return np.array(
            [
                # A parameter at zero must still be able to move.
                1 / abs(math.log(p.max / p.min))
                if p.scale == "log"
                else max(abs(p.value(x)) / (p.max - p.min), 0.01)
                for p, x in zip(self.parameters, point, strict=True)
            ]
        )

    def milestone(self, name: str, point: Floats) -> None:
        self.milestones.append((name, self._trials(point[None])[0]))

    @cached_property
    def whole(self) -> "_View":
        return _View(self, np.ones_like(self.fitted), np.ones(len(self.fitted)))

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.objective, self.fitted)

    def sample(self, cost: int, rng: np.random.Generator, residuals: Floats | None = None) -> "_View":
        if self.whole.cost <= 1.5 * cost:
            return self.whole
        pull = None
        if residuals is not None:
            pull = np.zeros(len(self.fitted))
            residuals = residuals[: self.fitted.sum()]
            pull[self.fitted] = self.whole.data_loss.relaxed().weights(residuals) * np.abs(residuals)
        drawn, stands_for = self._sampler.draw(cost, rng, pull)
        if not (drawn & self.fitted).any():
            return self.whole
        view = _View(self, drawn, stands_for)
        return view if view.cost < self.whole.cost else self.whole  # a transient costs the same at any rows

    @property
    def _often_fails(self) -> bool:
        return self._failures > 4

    def evaluate(
        self, view: "_View", points: Floats, keep_residuals: bool, then: Floats | None = None
    ) -> Batch:
        trials = self._trials(points[: self.left])
        if not trials:
            raise BudgetSpent
        batch = self.ledger.recall(trials, view.cost) if self.ledger else None
        if batch is None and then is not None and self._looks_ahead:
            self._looks_ahead.expect(view.selection.bundles(self._trials(then), self._often_fails).decks)
        batch = batch or view.simulate(self.runner, trials, keep_residuals, self._often_fails)
        self._failures = 0.99 ** len(trials) * self._failures + sum(map(bool, batch.reasons))
        self.left -= len(trials)
        if self.best is None:
            self.first_loss = float(batch.train[0])
        best = int(np.argmin(batch.train))
        # Losses compare within one view only, and a larger view is the better judge.
        if np.isfinite(batch.train[best]) and (view.cost, -batch.train[best]) > (
            self._best_cost,
            -self.best_loss,
        ):
            self.best, self.best_loss, self._best_cost = trials[best], float(batch.train[best]), view.cost
            self._best_residuals = (
                batch.residuals[best] if batch.residuals is not None and view is self.whole else None
            )
        if self.ledger:
            self.ledger.record(trials, view.cost, batch)
        if self.best is None:
            self._failed += [(view, values) for values in trials]
            if len(self._failed) >= _HOPELESS:
                self.result()
        if len(trials) < len(points):
            raise BudgetSpent
        return batch

    def best_errors(self) -> Floats | None:
        """Those of the fitted rows at the best values, if the optimiser asked for them."""
        return None if self._best_residuals is None else self._best_residuals[: self.fitted.sum()]

    def result(self) -> dict[str, float]:
        """The best values. If every trial failed, an error with the first one's deck and ngspice's words."""
        if self.best is not None:
            return self.best
        view, values = self._failed[0]
        tasks = view.selection.tasks(values)
        task, outcome = min(
            zip(tasks, self.runner.run(tasks), strict=True), key=lambda pair: not pair[1].reason
        )
        raise failure(f"All {len(self._failed)} trials failed. The first", task, outcome)


class _View:
    def __init__(self, problem: FitProblem, drawn: Mask, stands_for: Floats) -> None:
        self._problem = problem
        used, objective = drawn & (problem.fitted | problem.watched), problem.objective
        # The derivatives beside test points cost nothing more, and with them the refit has the same deck.
        rows = np.flatnonzero(used | used[objective.train | objective.test].all())
        self.selection = problem.objective.select(rows)
        self.cost = self.selection.cost
        self._fitted, self._watched = problem.fitted[rows], problem.watched[rows]
        self.data_loss = problem.objective.loss(rows[self._fitted], stands_for[rows[self._fitted]])
        self.loss: Loss = problem.penalty.over(self.data_loss) if problem.penalty else self.data_loss
        self._test_loss = problem.objective.loss(rows[self._watched], stands_for[rows[self._watched]])

    def is_far(self, residuals: Floats) -> bool:
        objective, rows = self._problem.objective, self.selection.rows[self._fitted]
        errors, stands_for = residuals[: len(rows)], self.data_loss.stands_for
        for number in np.unique(objective.target[rows]):
            one, own = objective.series[number], objective.target[rows] == number
            peak = np.abs(one.measured).max() if one.target.error == "absolute" else 1.0
            far = _FAR if one.target.error in ("log", "relative", "vector") else _FAR_OF_PEAK * peak
            if np.average(np.abs(errors[own]) > far, weights=stands_for[own]) > _FAR_SHARE:
                return True
        return False

    def losses(self, points: Floats) -> Floats:
        return self._problem.evaluate(self, points, keep_residuals=False).train

    def residuals(self, points: Floats, then: Floats | None = None) -> Floats:
        residuals = self._problem.evaluate(self, points, keep_residuals=True, then=then).residuals
        assert residuals is not None
        return residuals

    def simulate(
        self, runner: Runner, trials: Sequence[Values], keep_residuals: bool, only_probes: bool
    ) -> Batch:
        simulated, outcomes = self.selection.run(runner, trials, only_probes=only_probes)
        errors = np.clip(self.selection.errors(simulated), -1e60, 1e60)  # so that squares stay finite
        residuals = errors[:, self._fitted]
        if penalty := self._problem.penalty:
            drift = np.array([penalty.residuals(values) for values in trials])
            residuals = np.hstack([residuals, np.where(np.isnan(residuals[:, :1]), np.nan, drift)])
        return Batch(
            train=self.loss.value(residuals),
            test=self._test_loss.value(errors[:, self._watched]),
            reasons=[next((part.reason for part in parts if part.reason), "") for parts in outcomes],
            residuals=np.ascontiguousarray(residuals) if keep_residuals else None,
            cpu_seconds=sum(part.cpu_seconds for parts in outcomes for part in parts),
        )
