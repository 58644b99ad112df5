"""Random descent with cubic-uniform or uniform steps, from a least-p fit (Biryukov, 2025)."""

import numpy as np

from orchestrator.search.problem import Problem, Settings
from orchestrator.search.racing import polish, race

WIDTH = 0.05  # the paper's interval: 5 % of each parameter's value

# The paper tries one point at a time. At the bottom of a ravine nearly all tries fail, so a few at once from
# the same point lose almost nothing, and they use the workers.
_BATCH = 8


def default_budget(dimension: int) -> int:
    return 5000 * max(dimension, 2)


def optimise(problem: Problem, settings: Settings) -> None:
    rng, view = settings.rng, problem.whole
    if settings.refit and problem.start is not None:
        point = problem.start
    else:
        finalists = race(problem, settings, lambda loss: loss.least_p(2))
        point = polish(problem, settings, finalists, settings.p)
        problem.milestone("least squares", point)
    loss = view.losses(point[None])[0]
    while problem.left:
        draws = rng.uniform(-1, 1, (settings.population or _BATCH, problem.dimension))
        steps = draws**3 if settings.steps == "cubic" else draws
        trials = np.clip(point + steps * WIDTH / 2 * problem.magnitudes(point), 0, 1)
        losses = view.losses(trials)
        if losses.min() < loss:
            point, loss = trials[np.argmin(losses)], losses.min()
