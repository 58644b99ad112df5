"""Optuna's tree-structured Parzen estimator, as in Perez Martinez et al. (2024)."""

from optuna.samplers import TPESampler

from orchestrator.search.problem import Problem, Settings
from orchestrator.search.studies import sample_with


def default_budget(dimension: int) -> int:
    """The paper's 300 trials for a diode's three parameters, and in proportion for more."""
    return max(300, 100 * dimension)


def optimise(problem: Problem, settings: Settings) -> None:
    # The constant liar keeps the trials of one batch apart.
    sample_with(
        lambda seed: TPESampler(seed=seed, constant_liar=True), settings.population or 4, problem, settings
    )
