"""How far the fitted parameters can be trusted."""

from typing import Any

import numpy as np

from orchestrator.objective.sampling import Sampler
from orchestrator.runs.fitted import Fitted


def assess(fitted: Fitted) -> dict[str, Any]:
    """The keys that this adds to result.json."""
    objective, found = fitted.plan.objective, fitted.found
    drawn, _ = Sampler(objective, np.ones(len(objective), bool)).draw(200, np.random.default_rng(0))
    trials = [
        found.values,
        *(found.values | {p.name: end} for p in found.parameters for end in (p.min, p.max)),
    ]
    simulated, _ = objective.select(np.flatnonzero(drawn)).run(fitted.runner, trials)
    same = np.isclose(simulated[1:], simulated[0], rtol=1e-9, atol=0).all(axis=1).reshape(-1, 2).all(axis=1)
    inert = [p.name for p, dead in zip(found.parameters, same, strict=True) if dead]
    for name in inert:
        fitted.observer.warn(f"{name} changes no output anywhere in its range. Remove it from [parameters].")
    return {"undetermined": inert}
