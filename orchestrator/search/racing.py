"""The two halves of `auto`: a race of starts on a small sample, and the polish of the winner."""

from collections.abc import Callable

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.search.descent import Descent, together
from orchestrator.search.minimax import Minimax
from orchestrator.search.problem import Loss, Problem, Settings, View

Relax = Callable[[Loss], Loss]

import json
import os

T = dict(
    small=7, explore=4, rounds=[[8, 2], [4, 3], [2, 5]], mid=25, big=40, tol=3e-3, midj=12, bigj=4
) | json.loads(os.environ.get("T", "{}"))


def race(problem: Problem, settings: Settings, relax: Relax) -> Descent:
    """Scatter points, descend from the best few side by side, and halve the field after each round."""
    rng, dimension = settings.rng, problem.dimension
    view = problem.sample(max(150, T["small"] * dimension), rng)
    loss = relax(view.loss)
    points, values = _scatter(problem, view, loss, rng)
    field = [Descent(points[k]) for k in np.argsort(values, kind="stable") if np.isfinite(values[k])]
    if not field:
        return Descent(points[0])
    if problem.start is not None and np.isfinite(values[0]):  # it races even if a random point looks better
        field.sort(key=lambda descent: not np.array_equal(descent.point, points[0]))
    for runners, jacobians in T["rounds"]:
        field = field[:runners]
        together(problem, view, [descent.run(loss, jacobians, 0.01) for descent in field])
        field.sort(key=lambda descent: descent.value)
    for descent in field:
        problem.milestone("start", descent.point)
    return field[0]


def _scatter(problem: Problem, view: View, loss: Loss, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A Latin hypercube, led by the known start, and its losses. Repeated while every trial fails."""
    while True:
        count = max(1, min(max(48, T["explore"] * problem.dimension), problem.left // 3))
        cells = rng.permuted(np.tile(np.arange(count), (problem.dimension, 1)), axis=1).T
        points = (cells + rng.random(cells.shape)) / count
        if (start := problem.start) is not None:
            points[0] = np.where(np.isnan(start), 0.5, start)
            points[: count // 4] = np.where(np.isnan(start), points[: count // 4], start)
            points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        values = loss.value(view.residuals(points))
        if np.isfinite(values).any():
            return points, values


def polish(problem: Problem, settings: Settings, descent: Descent, relax: Relax | None = None) -> Floats:
    """Descend to the optimum of the problem's own norm, or of `relax` of it, on ever more points."""
    whole, dimension = problem.whole, problem.dimension
    smooth = relax or (lambda loss: loss.relaxed() if loss.minimax is not None else loss)
    sizes = [(T["mid"], T["midj"])] * (not (settings.refit and settings.last)) + [
        (T["big"], T["bigj"])
    ] * settings.last
    for size, jacobians in sizes:
        cost = max(1000, size * dimension) if dimension < 20 else size * dimension
        if problem.sample(cost, settings.rng) is whole:
            descent.move()
            together(problem, whole, [descent.run(smooth(whole.loss), 60, 1e-3 if dimension > 6 else 1e-5)])
            break
        residuals = whole.residuals(descent.point[None])[0]
        view = problem.sample(cost, settings.rng, residuals if np.isfinite(residuals[0]) else None)
        before = descent.point
        descent.move()
        together(problem, view, [descent.run(smooth(view.loss), jacobians, T["tol"])])
        whole.losses(np.array([descent.point, (before + descent.point) / 2]))
    if problem.left:
        whole.losses(descent.point[None])
    if relax is None and (weights := whole.loss.minimax) is not None:
        problem.milestone("least squares", descent.point)
        search = Minimax(descent.point, weights)
        together(problem, whole, [search.run()])
        return search.point
    return descent.point
