"""Particle swarm optimisation with a global best (Li and Tseng, figure 3c)."""

from orchestrator.search.population import Swarm, generations_budget, scattered
from orchestrator.search.problem import Problem, Settings

default_budget = generations_budget


def optimise(problem: Problem, settings: Settings) -> None:
    swarm = Swarm.at(scattered(problem, settings), settings.rng)
    while problem.left:
        swarm.remember(problem.whole.losses(swarm.points))
        swarm.fly(slice(None), swarm.leader, settings.rng)
