"""The default: a race of robust least-squares descents on a sample, then a polish on more points."""

from orchestrator.search.optimizers import local
from orchestrator.search.problem import Problem, Settings
from orchestrator.search.racing import polish, race


def default_budget(dimension: int) -> int:
    """A cap that it does not reach: it stops when it has converged."""
    return 2000 + 600 * dimension


def optimise(problem: Problem, settings: Settings) -> None:
    if settings.refit:
        local.optimise(problem, settings)
    else:
        polish(problem, settings, race(problem, settings, lambda loss: loss.relaxed()))
