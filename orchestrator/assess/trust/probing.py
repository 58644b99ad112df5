"""Simulations around the fitted card: how each parameter moves each point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orchestrator.arrays import Floats, Indices, Mask, Values
from orchestrator.models.parameters import Parameter
from orchestrator.objective.objective import Objective, Selection
from orchestrator.spice.runners.runner import Runner

Respond = Callable[[Sequence[Values]], Floats]  # one row of errors per trial; NaN where it failed

_STEP = 3e-4  # of a parameter's own size
_FELT = 3e-5  # a smaller change of the errors may be the simulator's rounding
_WANTED = 3e-4
_ROUGH = 5e-4  # share by which the chords of two steps may differ
_LONGEST = 0.25  # of the range


@dataclass
class Prober:
    """Runs the assessment's trials, and counts them apart from the search's."""

    runner: Runner
    _batches: list[tuple[int, int]] = field(default_factory=list)

    @property
    def simulations(self) -> int:
        return sum(trials for trials, _ in self._batches)

    @property
    def simulated_points(self) -> int:
        return sum(trials * cost for trials, cost in self._batches)

    def on(self, runner: Runner) -> "Prober":
        """One that adds to the same count."""
        return replace(self, runner=runner)

    def simulate(self, selection: Selection, trials: Sequence[Values]) -> Floats:
        self.count(len(trials), selection.cost)
        return selection.run(self.runner, trials)[0]

    def errors_of(self, selection: Selection) -> Respond:
        return lambda trials: np.clip(selection.errors(self.simulate(selection, trials)), -1e60, 1e60)

    def count(self, trials: int, cost: int) -> None:
        self._batches.append((trials, cost))


def own_size(parameter: Parameter, value: float) -> float:
    """The share of its range that would change a parameter by its own size, to first order."""
    if parameter.scale == "log":
        return float(1 / abs(np.log(parameter.max / parameter.min)))
    return abs(value) / (parameter.max - parameter.min)


def moved(values: Values, parameter: Parameter, step: float) -> dict[str, float]:
    """The values with one parameter moved by a share of its range."""
    position = parameter.position(values[parameter.name]) + step
    return {**values, parameter.name: parameter.clip(parameter.value(position))}


@dataclass(frozen=True, eq=False)
class Slopes:
    """`matrix[row, k]` is the change of a row's error over the whole range of parameter k, to first order."""

    matrix: Floats
    steps: Floats  # that were large enough to be felt
    failed: Mask  # parameters whose every probe failed; their columns are zero


def slopes(respond: Respond, parameters: Sequence[Parameter], values: Values, unit: Floats) -> Slopes:
    """Second-order differences, accurate enough to tell that two parameters do exactly the same.

    A parameter that is hardly felt gets one long step instead, so that rounding is not taken for its effect.
    """
    at = np.array([p.position(values[p.name]) for p in parameters])
    inward = np.where(at < 0.5, 1.0, -1.0)
    first = inward * _STEP * np.clip([own_size(p, values[p.name]) for p in parameters], 0.03, 1)
    centre, *probed = respond(
        [values, *(moved(values, p, s) for p, s in zip(parameters, first, strict=True))]
    )
    if np.isnan(centre).any():  # Newton's method fails at isolated values, so a hair beside it may do
        [centre] = respond([moved(values, parameters[0], 1e-5 * first[0])])
    near = np.array(probed) - centre
    felt = np.sqrt(np.mean((near / unit) ** 2, axis=1))
    weak = felt < _FELT
    mirrored = np.where(np.abs(at - first - 0.5) <= 0.5, -first, 2 * first)
    longer = inward * np.minimum(np.abs(first) * _WANTED / np.maximum(felt, 1e-300), _LONGEST)
    second = np.where(weak, longer, mirrored)
    far = respond([moved(values, p, s) for p, s in zip(parameters, second, strict=True)]) - centre
    columns, roughness = _through(near, far, first, second, unit)
    columns[weak] = far[weak] / second[weak, None]
    for single in (near / first[:, None], far / second[:, None]):
        columns = np.where(np.isnan(columns), single, columns)
    steps = np.where(weak & np.isfinite(far[:, 0]), second, first)
    # Rounding at a few points would pass for an effect of its own, and the parameter for determined.
    if len(rough := np.flatnonzero(~weak & (felt < _WANTED) & (roughness > _ROUGH))):
        long = inward[rough] * np.minimum(np.abs(first[rough]) * 3 * _WANTED / felt[rough], _LONGEST / 2)
        trials = [
            moved(values, parameters[k], n * s)
            for n in (1, 2)
            for k, s in zip(rough.tolist(), long, strict=True)
        ]
        once, twice = np.split(respond(trials) - centre, 2)
        again, left = _through(once, twice, long, 2 * long, unit)
        better = left < roughness[rough]
        columns[rough[better]], steps[rough[better]] = again[better], long[better]
    return Slopes(np.nan_to_num(columns).T, steps, np.isnan(columns.sum(axis=1)))


def _through(near: Floats, far: Floats, first: Floats, second: Floats, unit: Floats) -> tuple[Floats, Floats]:
    """The slopes of parabolas through the changes at two steps, and by what share the two chords differ."""
    a, b = first[:, None], second[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = (near / a * b - far / b * a) / (b - a)
        return columns, np.linalg.norm((near / a - far / b) / unit, axis=1) / np.linalg.norm(
            columns / unit, axis=1
        )


def inert(
    prober: Prober, objective: Objective, sample: Selection, suspects: Sequence[Parameter], values: Values
) -> tuple[list[str], Indices]:
    """The suspects that change no output anywhere in their range, and rows where the others do."""

    def differences(selection: Selection, groups: Sequence[Sequence[Parameter]]) -> Mask:
        """For each group, the rows that differ between its ends. A failed trial differs everywhere."""
        ends = [{**values, **{p.name: getattr(p, end) for p in g}} for g in groups for end in ("min", "max")]
        found = prober.simulate(selection, ends)
        return ~np.isclose(found[::2], found[1::2], rtol=1e-9, atol=0)

    if suspects:
        differing = differences(sample, [[p] for p in suspects])
        suspects = [p for p, own in zip(suspects, differing, strict=True) if not own.any()]
    everything = objective.select() if suspects and len(sample.rows) < len(objective) else None
    # The sample may miss a small region. All suspects move at once, so that this mostly takes two sweeps.
    if everything is None or not (rows := differences(everything, [suspects])).any():
        return [p.name for p in suspects], np.zeros(0, np.intp)
    if len(suspects) > 1:
        rows = differences(everything, [[p] for p in suspects])
    places = [own[:: len(own) // 16 + 1] for own in map(np.flatnonzero, rows)]
    return [p.name for p, own in zip(suspects, rows, strict=True) if not own.any()], np.concatenate(places)
