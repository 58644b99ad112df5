"""Runs an Optuna sampler by ask and tell."""

import warnings
from collections.abc import Callable

import numpy as np
import optuna

from orchestrator.search.problem import Problem, Settings, filled


def sample_with(
    make: Callable[[int], optuna.samplers.BaseSampler], batch: int, problem: Problem, settings: Settings
) -> None:
    """`batch` is fixed by the optimiser and not by the workers, so that a seed gives one result."""
    space: dict[str, optuna.distributions.BaseDistribution] = {
        f"x{k:04}": optuna.distributions.FloatDistribution(0, 1) for k in range(problem.dimension)
    }
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            study = optuna.create_study(sampler=make(int(settings.rng.integers(2**31))))
            if problem.start is not None:
                study.enqueue_trial(
                    dict(zip(space, filled(problem.start, settings.rng).tolist(), strict=True))
                )
            while problem.left:
                trials = [study.ask(space) for _ in range(min(batch, problem.left))]
                points = np.array([[params[name] for name in space] for params in (t.params for t in trials)])
                # A failed trial is told as infinitely bad; told as failed, its region would be tried again.
                for trial, loss in zip(trials, problem.whole.losses(points), strict=True):
                    study.tell(trial, float(loss))
    finally:
        optuna.logging.set_verbosity(verbosity)
