"""The hybrid of Li and Tseng (figure 3b): the better half flies, and its DE offspring replace the rest."""

import numpy as np

from orchestrator.search.population import Swarm, crossed, generations_budget, rebound, scattered
from orchestrator.search.problem import Problem, Settings

default_budget = generations_budget


def optimise(problem: Problem, settings: Settings) -> None:
    rng = settings.rng
    swarm = Swarm.at(scattered(problem, settings), rng)
    half = (len(swarm.points) + 1) // 2
    while problem.left:
        losses = problem.whole.losses(swarm.points)
        swarm.remember(losses)
        leader = swarm.leader
        # As in the paper's listing, only positions are replaced: a place keeps its velocity and its memory.
        swarm = swarm.take(np.argsort(losses, kind="stable"))
        offspring = crossed(swarm.points[:half], rng, others_only=False)[: len(losses) - half]
        swarm.points[half:], swarm.velocities[half:] = rebound(offspring, swarm.velocities[half:], rng)
        swarm.fly(slice(half), leader, rng)
