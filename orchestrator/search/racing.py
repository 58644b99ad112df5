"""The two halves of `auto`: a race of starts on samples of the points, and the polish of the winner."""

from collections.abc import Callable

import numpy as np

from orchestrator.arrays import Floats
from orchestrator.search.descent import Descent, together
from orchestrator.search.minimax import Minimax
from orchestrator.search.problem import Loss, Problem, Settings, View

# Each round: the runners, their Jacobians, and the sample's points per parameter. The sample is drawn anew
# and grows, because a descent soon fits the chance of a small one.
_Rounds = list[tuple[int, int, int]]
_QUICK: _Rounds = [(4, 2, 5), (2, 1, 8)]  # around a guess
_WIDE: _Rounds = [(6, 2, 5), (3, 2, 8), (2, 3, 12)]
# Where all the points cost no more than a sample, the saving goes into more runners and further heats.
_QUICK_ON_ALL: _Rounds = [(4, 2, 0), (2, 6, 0)]
_WIDE_ON_ALL: _Rounds = [(12, 2, 0), (6, 3, 0), (3, 8, 0)]
_HEATS = 3
_AGREEMENT = 0.05  # share of the loss within which two starts have found the same optimum
_LEAST_SAMPLE = 150

# The polish on samples: points per parameter, and Jacobians. The second is for the search that ends a fit.
_POLISH = (20, 4)
_LAST_POLISH = (32, 2)
_ON_SAMPLES = 0.02  # share of a sample's loss. Smaller gains are of that sample's chance alone.
# Where the linear model promises less than this share of that loss, a new Jacobian has seldom found more.
# One of fewer points than `_COSTLY` is taken for a promise that is smaller in proportion.
_ENOUGH, _COSTLY = 0.025, 16_000
_SCATTERED = 6  # points for each runner, at least
_PER_TARGET = 80  # points in that last sample at least: a job of many files overfits fewer


def race(problem: Problem, settings: Settings, relax: Callable[[Loss], Loss]) -> list[Descent]:
    """Scatter points, descend from the best few side by side, and halve the field after each round.

    Around a guess a small field will do, unless it ends in doubt. Returns the finalists, best first.
    """
    on_all = problem.sample(max(_LEAST_SAMPLE, 8 * problem.dimension), settings.rng) is problem.whole
    heats = [_WIDE_ON_ALL] * _HEATS if on_all else [_WIDE]
    is_guessed = np.isnan(problem.guess).mean() < 0.5 and not settings.thorough
    quick = [_QUICK_ON_ALL if on_all else _QUICK] if is_guessed else []
    finalists: list[Descent] = []
    astray: list[Descent] = []
    for rounds in [*quick, *heats]:
        finalists, view = _heat(problem, settings, relax, rounds, finalists)
        best = finalists[0]
        if rounds in quick and _is_astray(best, view):
            astray = finalists  # that they agree with each other then says nothing
        close = [one for one in finalists[1:] if one.value <= (1 + _AGREEMENT) * best.value]
        # On samples the finalists are still on their way, so a gap between them says little.
        agreed = any(one not in astray for one in close) if on_all else finalists is not astray
        if agreed or problem.left < 200 * problem.dimension:
            break
    for descent in finalists[:4]:
        problem.milestone("start", descent.point)
    return finalists


def _is_astray(descent: Descent, view: View) -> bool:
    return descent.residuals is None or view.is_far(descent.residuals)


def _heat(
    problem: Problem,
    settings: Settings,
    relax: Callable[[Loss], Loss],
    rounds: _Rounds,
    earlier: list[Descent],
) -> tuple[list[Descent], View]:
    """The finalists of this heat and the `earlier` ones, best first, and the view that judged them."""
    field: list[Descent] = []
    view = None
    for runners, jacobians, size in rounds:
        cost = max(_LEAST_SAMPLE, size * problem.dimension)
        before, view = view, problem.sample(cost, settings.rng) if size else problem.whole
        loss = relax(view.loss)
        each = _SCATTERED if rounds is _QUICK else max(_SCATTERED, problem.dimension // 2)
        field = field or _scatter(
            problem, view, loss, settings.rng, runners * each, informed=not (earlier or settings.thorough)
        )
        # On a small budget a round gets a quarter of what is left, so that the winner can still converge.
        field = field[: min(runners, max(1, problem.left // (4 * jacobians * (problem.dimension + 12))))]
        if view is not before:
            for descent in field:
                descent.move()
        together(problem, view, [descent.run(loss, jacobians, 0.01) for descent in field])
        field.sort(key=lambda descent: descent.value)
    assert view
    if rounds is _QUICK and _is_astray(field[0], view):  # a Jacobian costs less than the wide race
        together(problem, view, [descent.run(loss, 1, 0.01) for descent in field])
        field.sort(key=lambda descent: descent.value)
    if view is not problem.whole:  # losses compare on one sample only
        for descent in earlier:
            descent.move()
        together(problem, view, [descent.run(loss, 0, 0.01) for descent in earlier])
    return sorted([*earlier, *field], key=lambda descent: descent.value), view


def _scatter(
    problem: Problem, view: View, loss: Loss, rng: np.random.Generator, count: int, *, informed: bool
) -> list[Descent]:
    """The points of a Latin hypercube, best first, behind the guess if `informed`.

    Repeated while all fail.
    """
    start = problem.guess if informed and not np.isnan(problem.guess).all() else None
    while True:
        count = max(1, min(count, problem.left // 5))
        cells = rng.permuted(np.tile(np.arange(count), (problem.dimension, 1)), axis=1).T
        points = (cells + rng.random(cells.shape)) / count
        if start is not None:
            near = slice(count // 2)  # half of them stay close to what is known
            points[near] = np.where(
                np.isnan(start), points[near], np.clip(start + (points[near] - 0.5) / 4, 0, 1)
            )
            points[0] = np.nan_to_num(start, nan=0.5)
        values = loss.value(view.residuals(points))
        order = [k for k in np.argsort(values, kind="stable") if np.isfinite(values[k])]
        if start is not None:
            order.sort(key=lambda k: k != 0)  # it runs even if a random point looks better
        if order:
            return [Descent(points[k], value=float(values[k])) for k in order]


def polish(problem: Problem, settings: Settings, finalists: list[Descent], p: float | None = None) -> Floats:
    """Descend to the optimum of the problem's own norm, or of the least-p norm if `p` is given."""
    whole = problem.whole

    def smooth(loss: Loss) -> Loss:
        return loss.least_p(p) if p else loss if loss.minimax is None else loss.relaxed()

    if problem.sample(max(400, _POLISH[0] * problem.dimension), settings.rng) is whole:
        tolerance = 1e-5 if settings.last and problem.dimension < 8 else 1e-3
        point = _polish_on_all(problem, finalists[0], smooth(whole.loss), tolerance)
    else:
        point = _polish_on_samples(problem, settings, finalists[:2], smooth)
    if p is None and (weights := whole.loss.minimax) is not None:
        problem.milestone("least squares", point)
        search = Minimax(point, weights)
        together(problem, whole, [search.run()])
        return search.point
    return point


def _polish_on_all(problem: Problem, descent: Descent, loss: Loss, tolerance: float) -> Floats:
    whole = problem.whole
    descent.move()
    together(problem, whole, [descent.run(loss, 0, tolerance)])
    field = [descent]
    # A clipped loss never wins back a point that lies beyond the clip, so a rival goes by the relaxed loss.
    is_flat = descent.residuals is None or not loss.weights(descent.residuals).all()
    if loss.relaxed() is not loss and (is_flat or loss.curvature > 1):
        field.append(rival := Descent(descent.point))
        together(problem, whole, [rival.run(loss.relaxed(), 10, 0.01)])
        rival.converged = False
    together(problem, whole, [one.run(loss, 60, tolerance) for one in field])
    point = min(field, key=lambda one: one.value).point
    if problem.left and descent.residuals is None:  # the budget had no room for a descent
        whole.losses(point[None])
    return point


def _polish_on_samples(
    problem: Problem, settings: Settings, finalists: list[Descent], smooth: Callable[[Loss], Loss]
) -> Floats:
    """A Jacobian on all points costs many times a sample's and gains a per cent or two of the loss.

    So all points only weight the sample, by how hard each pulls on the fit, and judge the outcome.
    """
    whole = problem.whole
    dimension = max(problem.dimension, 16)
    plan = [] if settings.refit and settings.last else [(_POLISH[0] * dimension, _POLISH[1])]
    if settings.last:
        cost, least = _LAST_POLISH[0] * dimension, _PER_TARGET * problem.targets
        plan.append((max(cost, least), _LAST_POLISH[1]))
    for descent in finalists:  # the second stands in if the first does not run on all points
        [residuals] = whole.residuals(descent.point[None])
        if np.isfinite(residuals[0]):
            break
    else:
        descent = finalists[0]
    for cost, jacobians in plan:
        for _ in range(4):
            usable = residuals if np.isfinite(residuals[0]) else None
            view = problem.sample(cost, settings.rng, usable)
            before = descent.point
            descent.move()
            enough = _ENOUGH * min(view.cost * problem.dimension / _COSTLY, 1)
            together(problem, view, [descent.run(smooth(view.loss), jacobians, _ON_SAMPLES, enough)])
            if usable is not None and not np.isfinite(descent.value):
                continue  # Newton's method fails by chance on one path through the points, and not on another
            points, found = [before, descent.point], [residuals, *whole.residuals(descent.point[None])]
            values = smooth(whole.loss).value(np.array(found))
            # Half the step averages the chance of this sample with that of the one before.
            if not values[1] < values[0]:
                points.append((before + descent.point) / 2)
                found.append(whole.residuals(points[-1][None])[0])
                values = smooth(whole.loss).value(np.array(found))
            best = int(np.argmin(values)) if np.isfinite(values).any() else 1
            descent.point, residuals = points[best], found[best]
            if descent.hindered:  # so its small gains do not show that it has arrived
                descent.damping = min(descent.damping, Descent.damping)
            elif np.isfinite(values[best]) and (descent.converged or values[best] > 0.9 * values[0]):
                break
    return descent.point
