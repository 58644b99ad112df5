"""Bounded, reweighted Levenberg-Marquardt descent that asks for its trials in batches.

SciPy's solvers call the function themselves, one point at a time. A descent here is a generator, so that
several can run side by side, share each batch, and be stopped when they fall behind.
"""

import contextlib
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.arrays import Floats, Mask
from orchestrator.search.problem import Loss, Problem, View
from orchestrator.search.quadratic import bounded_minimum

Steps = Generator[Floats, Floats, None]

STEP = 1e-4  # of the range: well above the simulator's noise of 1e-6, and well below the curvature
# Tried side by side, since each costs one trial and a Jacobian many. Two did as well as three or four.
_DAMPINGS = np.array([0.2, 2.0])
_FORESEEN = 0.7  # a step that gains this share of what the linear model foresaw needs no correction
_STEP_COST = 8  # in probes: four trials, which are too few to share a deck
_LEAST_STEP = 1e-7  # anything shorter is lost in the simulator's noise
_CHEAP = 80  # points, on which a further batch costs more than waiting for the workers does
_RESERVE = 2  # trials kept back for scoring the result on all points


def probes(point: Floats, columns: Mask) -> tuple[Floats, Floats]:
    """The points of a forward-difference Jacobian, and their signed steps."""
    steps = np.where(point + STEP <= 1, STEP, -STEP)
    return (point + np.diag(steps))[columns], steps[columns]


def differences(probed: Floats, centre: Floats, steps: Floats) -> Floats:
    """Jacobian columns from the residuals at the probes; zero where a probe failed."""
    slopes = (probed - centre) / steps[:, None]
    return np.where(np.isnan(slopes), 0.0, slopes).T


@dataclass(eq=False)
class Descent:
    """One start. `damping` is in units of the loss, so that 1 allows a step of about half the range."""

    point: Floats
    damping: float = 3.0
    value: float = np.inf
    converged: bool = False
    hindered: bool = False  # whether all trials of some step have failed on this view
    residuals: Floats | None = None
    _jacobian: Floats | None = None
    _idle: Mask | None = None
    _age: int = 0

    def move(self) -> None:
        """Forget what belonged to the last view, but not which parameters did nothing there."""
        self.residuals = self._jacobian = None
        self.converged = self.hindered = False

    def run(self, loss: Loss, jacobians: int, tolerance: float, enough: float = 0.0) -> Steps:
        """Descend until `jacobians` are used or less than `tolerance` of the loss is left to gain.

        With `enough`, no Jacobian is spent to confirm that less than this share is left.
        """
        probed = None
        if self.residuals is None:  # with its first probes, or all workers but one would wait
            first = probes(self.point, self._columns() & (jacobians > 0))[0]
            found = yield np.vstack([self.point, first])
            self.residuals, probed = found[0], found[1:]
        self.value = float(loss.value(self.residuals))
        slow = 0
        for _ in range(jacobians):
            if self.converged or not 0 < self.value < np.inf:
                break
            before, damping = self.value, self.damping
            is_whole, probed = (yield from self._differentiate(probed)), None
            promised = yield from self._advance(loss, tolerance)
            self._note_idle(loss)
            slow = slow + 1 if 1 - self.value / before < tolerance else 0
            # Outliers can hide a gain from the linear model, so a cheap Jacobian is rather taken again.
            exhausted = promised < tolerance and len(self.point) >= 8
            if slow or exhausted:
                self._age = 0  # a column that was left alone may be why
            # With the point and the damping as they were, the next Jacobian would only repeat this one.
            is_stuck = (self.value, self.damping) == (before, damping)
            self.converged = slow >= 2 or ((exhausted or is_stuck) and is_whole)
            if enough and not self.converged and self.value:
                self.converged = self._promise(self._model(loss), loss) < enough

    def _columns(self) -> Mask:
        """Those that the next Jacobian probes."""
        return ~self._idle if self._idle is not None and self._age % 4 else np.ones(len(self.point), bool)

    def _differentiate(self, probed: Floats | None) -> Generator[Floats, Floats, bool]:
        """Returns whether every column is new. `probed` has the probes' residuals, if they have been run."""
        assert self.residuals is not None
        if self._jacobian is None:
            self._jacobian = np.zeros((len(self.residuals), len(self.point)))
        columns = self._columns()
        self._age += 1
        if columns.any():
            points, steps = probes(self.point, columns)
            probed = (yield points) if probed is None else probed
            self._jacobian[:, columns] = differences(probed, self.residuals, steps)
        return bool(columns.all())

    def _note_idle(self, loss: Loss) -> None:
        """Dead parameters, and those pressed against a bound, are probed every fourth time only."""
        assert self.residuals is not None and self._jacobian is not None
        weights = loss.weights(self.residuals)
        slope = (weights * self.residuals) @ self._jacobian
        pressed = ((self.point <= 0) & (slope > 0)) | ((self.point >= 1) & (slope < 0))
        self._idle = pressed | (weights @ self._jacobian**2 < 1e-4 * (weights @ self.residuals**2))

    def _model(self, loss: Loss) -> "_Model":
        assert self.residuals is not None and self._jacobian is not None
        return _Model(self._jacobian, self.residuals, loss, self.point)

    def _promise(self, model: "_Model", loss: Loss) -> float:
        """The share of the loss that the linear model's optimum gains. Infinite if it says nothing."""
        assert self.residuals is not None and self._jacobian is not None
        optimum = self.residuals + self._jacobian @ (model.minimum(1e-3, self.residuals) - self.point)
        share = 1 - float(loss.value(optimum)) / self.value
        return share if share >= 0 else np.inf

    def _advance(self, loss: Loss, tolerance: float) -> Generator[Floats, Floats, float]:
        """Step for as long as one Jacobian, kept up by Broyden's updates, gains well.

        Returns the share of the loss that the linear model promised at first.
        """
        assert self.residuals is not None and self._jacobian is not None
        first_gain, misses, promises = 0.0, 0, []
        for _ in range(3 + len(self.point) // 6):
            residuals, dampings = self.residuals, self.damping * _DAMPINGS
            model = self._model(loss)
            # If not even the linear model's own optimum is worth having, no trial is spent on it.
            promises.append(self._promise(model, loss))
            if promises[-1] < 0.1 * tolerance:
                break
            points = np.array([model.minimum(damping, residuals) for damping in dampings])
            if np.abs(points - self.point).max() < _LEAST_STEP:
                break
            found = yield points
            values = loss.value(found)
            # What the linear model missed at a trial point is mostly the bend of the valley. Solving again
            # with that added follows the bend, like geodesic acceleration.
            missed = found - (points - self.point) @ self._jacobian.T
            alive = np.flatnonzero(np.isfinite(found[:, 0]))
            self.hindered |= not len(alive)
            foreseen = self.value - loss.value(residuals + found - missed)
            as_foreseen = (self.value - values > _FORESEEN * foreseen) & (foreseen > 0)
            if len(alive) and not as_foreseen[0]:
                again, bends = dampings[alive], missed[alive]
                if as_foreseen[1]:  # then it needs no correction, and a step between the two is tried
                    again[-1] = np.sqrt(dampings.prod())
                    bold, middle = points[0] - self.point, model.minimum(again[-1], residuals) - self.point
                    if len(alive) == 2:
                        bends[-1] = residuals + (middle @ bold / (bold @ bold)) ** 2 * (missed[0] - residuals)
                bent = np.array([model.minimum(*pair) for pair in zip(again, bends, strict=True)])
                points, found = np.vstack([points, bent]), np.vstack([found, (yield bent)])
                dampings, values = np.append(dampings, again), loss.value(found)
            best = int(np.argmin(values))
            gain = self.value - values[best]
            if gain <= 0:
                misses += 1
                if first_gain or misses > 2:
                    break
                self.damping = min(self.damping * 100, 1e9)
                continue
            step = points[best] - self.point
            if (length := step @ step) > STEP**2:
                self._jacobian += np.outer(found[best] - residuals - self._jacobian @ step, step / length)
            self.point, self.residuals, self.value = points[best], found[best], float(values[best])
            self.damping = max(float(dampings[best]), 1e-7)
            # Another step must gain as much for its cost as the Jacobian did.
            first_gain, worth = first_gain or gain, _STEP_COST / (len(self.point) + _STEP_COST)
            if not self.value or gain < max(first_gain * worth, max(tolerance, 1e-4) * self.value):
                break
        return promises[0]


class _Model:
    """The weighted linear least-squares model of the loss at a point."""

    def __init__(self, jacobian: Floats, residuals: Floats, loss: Loss, point: Floats) -> None:
        weights = loss.weights(residuals)
        self._weighted = jacobian.T * weights
        self._hessian = loss.curvature * self._weighted @ jacobian
        self._scale = max(float(weights @ residuals**2), 1e-14 * float(np.trace(self._hessian)), 1e-300)
        self._point, self._identity = point, np.eye(len(point))
        self._hessian += self._identity * (1e-14 * self._hessian.diagonal())

    def minimum(self, damping: float, residuals: Floats) -> Floats:
        """The damped minimum inside the unit cube."""
        point, matrix = self._point, self._hessian + self._identity * (damping * self._scale)
        return bounded_minimum(matrix, self._weighted @ residuals, point)


def together(problem: Problem, view: View, runs: Sequence[Steps]) -> None:
    """Advance generators side by side until they end or the budget would be passed.

    They go in two groups by turns, so that the workers simulate one while the other takes its step.
    """
    asking = deque((run, points) for run in runs if (points := next(run, None)) is not None)
    groups = 1 if view.cost <= _CHEAP else 2
    count = -(-len(asking) // groups)
    while asking:
        group = [asking.popleft() for _ in range(count)]
        count = len(asking)
        while group and sum(len(points) for _, points in group) > problem.left - _RESERVE:
            group.pop()
        if not group:
            continue  # the other group's batch may be smaller
        then = np.vstack([points for _, points in asking]) if asking else None
        residuals = view.residuals(np.vstack([points for _, points in group]), then)
        answers = np.split(residuals, np.cumsum([len(points) for _, points in group])[:-1])
        for (run, _), answer in zip(group, answers, strict=True):
            with contextlib.suppress(StopIteration):
                asking.append((run, run.send(answer)))
        count = count or -(-len(asking) // groups)
