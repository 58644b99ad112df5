"""CMA-ES through Optuna."""

import math

from optuna.samplers import CmaEsSampler

from orchestrator.search.problem import Problem, Settings
from orchestrator.search.studies import sample_with


def default_budget(dimension: int) -> int:
    return max(600, 300 * dimension)


def optimise(problem: Problem, settings: Settings) -> None:
    size = settings.population or 4 + int(3 * math.log(problem.dimension))  # Hansen's default

    def make(seed: int) -> CmaEsSampler:
        return CmaEsSampler(seed=seed, popsize=size, warn_independent_sampling=False)

    sample_with(make, size, problem, settings)
