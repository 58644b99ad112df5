"""The whole assessment of one fit, within a fixed number of simulated points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.arrays import Floats, Indices, Mask, Values
from orchestrator.assess.trust import design, probing, residuals, sensitivity
from orchestrator.assess.trust.correlation import Shared
from orchestrator.assess.trust.probing import Prober
from orchestrator.assess.trust.sweeps import copies, sweeps_of
from orchestrator.assess.trust.uncertainty import Evidence, Uncertainty, estimate
from orchestrator.models.parameters import Parameter
from orchestrator.objective.norms import Loss, Norm
from orchestrator.objective.objective import Objective
from orchestrator.objective.sampling import Sampler
from orchestrator.spice.runners.sharing import side_by_side

_SLOPE_POINTS = 22_000  # simulated in all for the slopes
_STUDY_POINTS = 7_000  # and for the group-wise study


@dataclass(frozen=True, eq=False)
class Solution:
    """A fit. `rows` are those that its stages cover, and `fitted` those of them that the final card saw."""

    objective: Objective
    parameters: Sequence[Parameter]
    values: Values
    rows: Mask
    fitted: Mask
    errors: Floats
    errors_before_refit: Floats
    start: Values
    finalists: Sequence[Values]  # where independent starts ended
    unmeasured: Sequence[str] = ()  # currents that could be measured too


@dataclass(frozen=True, eq=False)
class Assessment:
    """`starts` holds the loss of each finalist, and `loss` the final card's, on the same sample."""

    solution: Solution
    residuals: residuals.Residuals
    uncertainty: Uncertainty
    inert: list[str]
    unprobed: list[str]
    overfitting: float | None
    starts: list[float]
    loss: float
    regions: list[sensitivity.Region]
    groups: dict[str, list[float]]
    proposals: list[design.Proposal]


def assess(solution: Solution, prober: Prober) -> Assessment:
    objective, count, rng = solution.objective, len(solution.parameters), np.random.default_rng(0)
    seen = residuals.examine(objective, solution.errors)
    usable = solution.fitted & ~seen.outliers
    usable = usable if usable.any() else solution.fitted
    sampler = Sampler(objective, usable)
    cost = max(min(_SLOPE_POINTS // (2 * count + 1), 2000), 10 * count, 12 * len(objective.series))
    rows, stands_for = _draw(sampler, usable, cost, rng, _extremes(objective, usable))
    # The study is many small batches in a row, which would leave workers idle if it ran by itself.
    found, groups = side_by_side(
        prober.runner,
        lambda share: _around_the_card(solution, prober.on(share), seen, usable, rows, stands_for),
        lambda share: _study(solution, prober.on(share), sampler, usable, rng),
    )
    return replace(found, groups=groups)


def _around_the_card(
    solution: Solution,
    prober: Prober,
    seen: residuals.Residuals,
    usable: Mask,
    rows: Indices,
    stands_for: Floats,
) -> Assessment:
    """All but the group-wise study, from the slopes at a sample of the `usable` rows."""
    objective, parameters, values = solution.objective, solution.parameters, solution.values
    sample = objective.select(rows)
    found = probing.slopes(prober.errors_of(sample), parameters, values, seen.unit[rows])
    silent = (np.abs(found.matrix) < 1e-7 * seen.unit[rows, None]).all(axis=0) & ~found.failed
    suspects = [p for p, quiet in zip(parameters, silent, strict=True) if quiet]
    inert, missed = probing.inert(prober, objective, sample, suspects, values)
    if len(missed := np.setdiff1d(missed[usable[missed]], rows)):
        stands_for[missed], rows = 1, np.union1d(rows, missed)
        sample = objective.select(rows)
        found = probing.slopes(prober.errors_of(sample), parameters, values, seen.unit[rows])

    # The median of a noise is less sure than its mean.
    efficiency = np.pi / 2 if objective.norm.name == "l1" else 1.0
    redundancy = efficiency * np.array([one.redundancy for one in seen.scatter])[objective.target[rows]]
    weights = _weights(objective, solution.errors, usable)[rows] * stands_for[rows]
    # Below a floor the errors are the meter's, and say nothing of those above it.
    scored = usable & np.concatenate([one.scored for one in objective.series])
    sweeps = sweeps_of(objective, solution.errors, scored, residuals.RESOLUTION * seen.unit)
    redundancy = redundancy * copies(sweeps, solution.errors)[rows]
    shared = Shared(sweeps, solution.errors, *_ranged(objective), rows)
    evidence = Evidence(found.matrix, weights, stands_for[rows], seen.variance[rows], redundancy, shared)
    uncertainty = estimate(evidence, parameters, values)

    loss = objective.loss(rows, stands_for[rows])
    ends = prober.errors_of(sample)(solution.finalists) if solution.finalists else np.zeros(0)
    sizes = {
        one: max(float(np.hypot(scatter.noise, scatter.systematic)), residuals.RESOLUTION * unit[0])
        for one, scatter, unit in zip(objective.series, seen.scatter, objective.split(seen.unit), strict=True)
    }
    return Assessment(
        solution,
        seen,
        uncertainty,
        inert,
        unprobed=[p.name for p, failed in zip(parameters, found.failed, strict=True) if failed],
        overfitting=residuals.overfitting(
            objective, solution.errors_before_refit, seen.unit, solution.rows, len(parameters)
        ),
        starts=[float(loss.value(errors)) for errors in ends],
        loss=float(loss.value(solution.errors[rows])),
        regions=sensitivity.regions(objective, rows, found.matrix / seen.unit[rows, None], stands_for[rows]),
        groups={},
        proposals=design.propose(
            prober, sizes, parameters, values, found.steps, uncertainty.covariance, solution.unmeasured
        ),
    )


def _draw(
    sampler: Sampler, usable: Mask, cost: int, rng: np.random.Generator, certain: Indices
) -> tuple[Indices, Floats]:
    """The sampled rows, and for every row of the objective how many it stands for."""
    drawn, stands_for = sampler.draw(cost, rng, None)
    drawn, stands_for = drawn & usable, stands_for.copy()
    drawn[certain], stands_for[certain] = True, 1
    return np.flatnonzero(drawn), stands_for


def _extremes(objective: Objective, usable: Mask) -> Indices:
    """Each target's rows at the ends of its sweep, which is where a parameter of a small region acts."""
    found = []
    for number, one in enumerate(objective.series):
        own = objective.target == number
        rows, along = np.flatnonzero(own & usable), one.dataset.columns[one.along][one.rows][usable[own]]
        if len(rows):
            found += [rows[np.argmin(along)], rows[::-1][np.argmax(along[::-1])]]
    return np.array(found)


def _ranged(objective: Objective) -> tuple[Floats, Floats]:
    """The size of each reading of a current, and how much of a gain error its row's error would show."""
    sizes = [np.abs(one.measured) * one.target.name.startswith("i") for one in objective.series]
    felt = [np.abs(one.errors(1.001 * one.measured)) * 1e3 for one in objective.series]
    return np.concatenate(sizes), np.concatenate(felt)


def _weights(objective: Objective, errors: Floats, usable: Mask) -> Floats:
    """Each row's weight in the least-squares fit that is nearest to the job's norm."""
    rows = np.flatnonzero(usable)
    squares = Norm("rms" if objective.norm.name in ("rms", "lp", "l1") else "l2")
    loss: Loss = replace(objective.loss(rows), norm=squares)
    weights = np.zeros(len(objective))
    weights[rows] = loss.weights(errors[rows])
    return weights / weights.max()


def _study(
    solution: Solution, prober: Prober, sampler: Sampler, usable: Mask, rng: np.random.Generator
) -> dict[str, list[float]]:
    groups = sensitivity.groups_of(solution.parameters)
    if len(groups) < 2:
        return {}
    trials = 3 * (len(solution.parameters) + 2 * len(groups))
    cost = min(max(_STUDY_POINTS // trials, 48), 200)
    rows, stands_for = _draw(sampler, usable, cost, rng, np.zeros(0, np.intp))
    if not len(rows):
        return {}
    respond = prober.errors_of(solution.objective.select(rows))
    return sensitivity.group_study(
        respond, solution.objective.loss(rows, stands_for[rows]), groups, solution.start
    )
