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

Steps = Generator[Floats, Floats, None]

STEP = 1e-4  # of the range: well above the simulator's noise of 1e-6, and well below the curvature
# Tried side by side, since each costs one trial and a Jacobian many. Two did as well as three or four.
_DAMPINGS = np.array([0.2, 2.0])
_LEAST_STEP = 1e-7  # anything shorter is lost in the simulator's noise
_RESERVE = 2  # trials kept back for scoring the result on all points


def probes(point: Floats, columns: Mask) -> tuple[Floats, Floats]:
    """The points of a forward-difference Jacobian, and their signed steps."""
    steps = np.where(point + STEP <= 1, STEP, -STEP)
    return (point + np.diag(steps))[columns], steps[columns]


def differences(probed: Floats, centre: Floats, steps: Floats) -> Floats:
    """Jacobian columns from the residuals at the probes; zero where a probe failed."""
    return np.nan_to_num((probed - centre) / steps[:, None]).T


@dataclass(eq=False)
class Descent:
    """One start. `damping` is in units of the loss, so that 1 allows a step of about half the range."""

    point: Floats
    damping: float = 3.0
    value: float = np.inf
    converged: bool = False
    _residuals: Floats | None = None
    _jacobian: Floats | None = None
    _age: int = 0

    def move(self) -> None:
        """Forget what belonged to the last view."""
        self._residuals = self._jacobian = None
        self.converged = False

    def run(self, loss: Loss, jacobians: int, tolerance: float) -> Steps:
        """Descend until `jacobians` are used or two in a row gain less than `tolerance` of the loss."""
        if self._residuals is None:
            self._residuals = (yield self.point[None])[0]
        self.value = float(loss.value(self._residuals))
        slow = 0
        for _ in range(jacobians):
            if self.converged or not 0 < self.value < np.inf:
                break
            before = self.value
            yield from self._differentiate(loss)
            yield from self._advance(loss, tolerance)
            gain = 1 - self.value / before
            slow = slow + 1 if gain < tolerance else 0
            if slow:
                self._age = 0  # a column that was left alone may be why
            self.converged = slow >= 2

    def _differentiate(self, loss: Loss) -> Steps:
        assert self._residuals is not None
        columns = np.ones(len(self.point), bool)
        if self._jacobian is None:
            self._jacobian = np.zeros((len(self._residuals), len(self.point)))
            self._age = 0
        elif self._age % 4:
            # Dead parameters, and those pressed against a bound, are probed every fourth time only.
            weights = loss.weights(self._residuals)
            slope = (weights * self._residuals) @ self._jacobian
            pressed = ((self.point <= 0) & (slope > 0)) | ((self.point >= 1) & (slope < 0))
            dead = weights @ self._jacobian**2 < 1e-4 * (weights @ self._residuals**2)
            columns = ~(pressed | dead)
        self._age += 1
        if columns.any():
            points, steps = probes(self.point, columns)
            self._jacobian[:, columns] = differences((yield points), self._residuals, steps)

    def _advance(self, loss: Loss, tolerance: float) -> Steps:
        """Step for as long as one Jacobian, kept up by Broyden's updates, gains well."""
        assert self._residuals is not None and self._jacobian is not None
        first_gain = 0.0
        misses = 0
        for _ in range(3 + len(self.point) // 6):
            residuals, dampings = self._residuals, self.damping * _DAMPINGS
            model = _Model(self._jacobian, residuals, loss, self.point)
            # If not even the linear model's own optimum is worth having, no trial is spent on it.
            promised = residuals + self._jacobian @ (model.minimum(1e-3, residuals) - self.point)
            if 0 <= self.value - loss.value(promised) < 0.1 * tolerance * self.value:
                return
            points = np.array([model.minimum(damping, residuals) for damping in dampings])
            if np.abs(points - self.point).max() < _LEAST_STEP:
                return
            found = yield points
            # What the linear model missed at a trial point is mostly the bend of the valley. Solving again
            # with that added follows the bend, like geodesic acceleration.
            missed = found - (points - self.point) @ self._jacobian.T
            alive = np.flatnonzero(np.isfinite(found[:, 0]))
            if len(alive):
                bent = np.array([model.minimum(dampings[k], missed[k]) for k in alive])
                points, found = np.vstack([points, bent]), np.vstack([found, (yield bent)])
                dampings = np.append(dampings, dampings[alive])
            values = loss.value(found)
            best = int(np.argmin(values))
            gain = self.value - values[best]
            if gain <= 0:
                misses += 1
                if first_gain or misses > 2:
                    return
                self.damping = min(self.damping * 100, 1e9)
                continue
            step = points[best] - self.point
            if (length := step @ step) > STEP**2:
                self._jacobian += np.outer(found[best] - residuals - self._jacobian @ step, step / length)
            self.point, self._residuals, self.value = points[best], found[best], float(values[best])
            self.damping = max(float(dampings[best]), 1e-7)
            # Another step costs four trials; it must gain as much per trial as the Jacobian did.
            first_gain = first_gain or gain
            if gain < max(first_gain * 4 / (len(self.point) + 4), 1e-4 * self.value):
                return


class _Model:
    """The weighted linear least-squares model of the loss at a point."""

    def __init__(self, jacobian: Floats, residuals: Floats, loss: Loss, point: Floats) -> None:
        weights = loss.weights(residuals)
        self._weighted = jacobian.T * weights
        self._hessian = loss.curvature * self._weighted @ jacobian
        self._scale = max(float(weights @ residuals**2), 1e-14 * float(np.trace(self._hessian)), 1e-300)
        self._point = point

    def minimum(self, damping: float, residuals: Floats) -> Floats:
        """The damped minimum inside the unit cube, by the primal-dual active-set method."""
        point = self._point
        matrix = self._hessian + np.eye(len(point)) * (
            damping * self._scale + 1e-14 * self._hessian.diagonal()
        )
        slope = self._weighted @ residuals
        low, high = (point <= 0) & (slope > 0), (point >= 1) & (slope < 0)
        for _ in range(8):
            free = ~(low | high)
            step = np.where(low, -point, np.where(high, 1 - point, 0.0))
            rows = matrix[free]
            step[free] = np.linalg.solve(rows[:, free], -slope[free] - rows @ step)
            push = slope + matrix @ step
            now_low = np.where(free, point + step < 0, low & (push > 0))
            now_high = np.where(free, point + step > 1, high & (push < 0))
            if (now_low == low).all() and (now_high == high).all():
                break
            low, high = now_low, now_high
        return np.where(low, 0.0, np.where(high, 1.0, np.clip(point + step, 0, 1)))


def together(problem: Problem, view: View, runs: Sequence[Steps]) -> None:
    """Advance generators side by side until they end or the budget would be passed.

    They go in two groups by turns, so that the workers simulate one while the other takes its step.
    """
    asking = deque((run, points) for run in runs if (points := next(run, None)) is not None)
    count = (len(asking) + 1) // 2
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
        count = count or (len(asking) + 1) // 2
