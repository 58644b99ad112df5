"""The optimisers. Each is one module here, named as on the command line, and found by that name."""

import contextlib
import importlib
import pkgutil
from typing import Protocol, cast

from orchestrator.errors import InputError, suggest
from orchestrator.search.problem import BudgetSpent, Problem, Settings


class Optimizer(Protocol):
    def default_budget(self, dimension: int) -> int:
        """Trials, when the user names no budget."""

    def optimise(self, problem: Problem, settings: Settings) -> None:
        """Evaluate points until done or out of budget, with no randomness but that of `settings.rng`."""


def names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def get(name: str) -> Optimizer:
    if name not in names():
        raise InputError(f'There is no optimizer "{name}". {suggest(name, names())}')
    return cast(Optimizer, importlib.import_module(f"{__name__}.{name.replace('-', '_')}"))


def run(name: str, problem: Problem, settings: Settings) -> None:
    with contextlib.suppress(BudgetSpent):
        get(name).optimise(problem, settings)
