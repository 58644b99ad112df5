"""One target of one dataset, row by row: the measured value and how to get it from simulated points."""

from dataclasses import dataclass

import numpy as np

from orchestrator.arrays import Floats, Indices, Mask
from orchestrator.errors import InputError
from orchestrator.measurements import curves
from orchestrator.objective.dataset import DERIVATIVES, Dataset, Target


def squash(values: Floats, floor: Floats | float) -> Floats:
    """Linear within the floor and logarithmic beyond it, for either sign."""
    return np.sign(values) * np.log1p(np.abs(values) / floor)


@dataclass(frozen=True, eq=False)
class Series:
    """Row k is at the dataset's row `rows[k]`; its value is `coefficients[k]` times those at `stencil[k]`.

    A training row's stencil holds no test point, so nothing leaks through a derivative. A derivative row
    beside a test point is neither `train` nor `test`, and joins in the refit on all data.
    """

    label: str
    dataset: Dataset
    target: Target
    rows: Indices
    stencil: Indices
    coefficients: Floats
    measured: Floats
    train: Mask
    test: Mask

    @property
    def along(self) -> str:
        """The input along which its curves run."""
        return DERIVATIVES[self.target.name][1] if self.target.name in DERIVATIVES else self.dataset.swept

    @property
    def scored(self) -> Mask:
        """The rows that reported errors cover."""
        return (
            np.abs(self.measured) > self.target.floor if self.target.floor else np.ones(len(self.rows), bool)
        )

    @property
    def divisor(self) -> Floats:
        """What a difference is divided by, for every error but `log`."""
        if self.target.error == "relative":
            return self.measured
        if self.target.error == "vector":  # of one part of a complex number
            return self.dataset.columns[f"{self.target.name} size"][self.rows]
        largest = np.abs(self.measured).max() if self.target.error == "normalized" else 1.0
        return np.full(len(self.rows), largest)

    def errors(self, simulated: Floats) -> Floats:
        if self.target.error == "log":
            assert self.target.floor
            return squash(simulated, self.target.floor) - squash(self.measured, self.target.floor)
        return (simulated - self.measured) / self.divisor


def held_out(dataset: Dataset, fraction: float, rng: np.random.Generator) -> Mask:
    """The dataset's test points: all of a held-out one, else a random share of those selected."""
    if dataset.holdout:
        return dataset.selected.copy()
    rows = np.flatnonzero(dataset.selected)
    test = np.zeros(len(dataset.selected), bool)
    test[rng.permutation(rows)[: min(round(fraction * len(rows)), len(rows) - 1)]] = True
    return test


def series_of(label: str, dataset: Dataset, target: Target, test: Mask) -> Series:
    columns, name = dataset.columns, target.name
    if target.error == "vector" and f"{name} size" not in columns:
        raise InputError(f'{dataset.source}: error = "vector" is for S and Y. Use "log" for {name}.')
    if name in DERIVATIVES:
        # The file's own derivative was taken over its whole curves, so the simulated one is too.
        usable = np.ones_like(dataset.selected) if name in columns else dataset.selected
        rows, stencil, coefficients = _gradient(dataset, name, usable)
    else:
        rows = np.arange(len(dataset.selected))
        stencil, coefficients = np.repeat(rows[:, None], 3, axis=1), np.tile([0.0, 1.0, 0.0], (len(rows), 1))
    if name in columns:
        measured = columns[name][rows]
    else:
        measured = (columns[target.output][stencil] * coefficients).sum(axis=1)
    keep = dataset.selected[rows] & np.isfinite(measured)
    if target.error == "relative" and target.floor:
        keep &= np.abs(measured) > target.floor
    rows, stencil, coefficients, measured = rows[keep], stencil[keep], coefficients[keep], measured[keep]
    _refuse_unusable(dataset.source, target, measured)
    return Series(
        label,
        dataset,
        target,
        rows,
        stencil,
        coefficients,
        measured,
        np.asarray(~test[stencil].any(axis=1)),
        test[rows],
    )


def _refuse_unusable(source: str, target: Target, measured: Floats) -> None:
    name = target.name
    if not measured.any():
        raise InputError(
            f"{source}: {name} has no usable value other than zero. Check `columns` and `where`."
        )
    if target.error == "relative" and not measured.all():
        raise InputError(
            f"{source}: {name} is zero at {np.sum(measured == 0)} points, where a relative error is "
            'undefined. Leave them out with `where` or a `floor`, or use error = "log".'
        )
    if target.floor and np.abs(measured).max() <= target.floor:
        raise InputError(
            f"{source}: {name} reaches {np.abs(measured).max():.3g}, which is not above its floor of "
            f"{target.floor:g}. Lower the floor, or check the column's unit."
        )


def _gradient(dataset: Dataset, name: str, usable: Mask) -> tuple[Indices, Indices, Floats]:
    """The stencils of `numpy.gradient` along each curve: central inside and one-sided at the ends."""
    along = DERIVATIVES[name][1]
    index = np.flatnonzero(usable)
    inputs = {key: dataset.columns[key][index] for key in dataset.inputs}
    lines = curves(inputs, along, [key for key in inputs if key != along]) if along in inputs else []
    # All curves end to end, without the points that repeat the bias before them, or that are alone.
    rows = index[np.concatenate([np.zeros(0, np.intp), *lines])]
    curve = np.repeat(np.arange(len(lines)), np.array([len(line) for line in lines], np.intp))
    x = dataset.columns[along][rows] if lines else np.zeros(0)
    kept = (np.diff(curve, prepend=-1) != 0) | (np.diff(x, prepend=np.nan) != 0)
    kept &= (np.bincount(curve, kept) > 1)[curve]
    rows, curve, x = rows[kept], curve[kept], x[kept]
    if not len(rows):
        raise InputError(
            f"{dataset.source}: {name} needs two or more values of {along} with the other biases the same, "
            f"and the selected points have none. Drop the target {name}, or change `where`."
        )
    first, last = np.diff(curve, prepend=-1) != 0, np.diff(curve, append=-1) != 0
    at = np.arange(len(rows))
    before, after = at - ~first, at + ~last
    back, ahead = x - x[before], x[after] - x
    with np.errstate(divide="ignore", invalid="ignore"):
        coefficients = np.column_stack([-ahead / back, (ahead**2 - back**2) / (back * ahead), back / ahead])
    coefficients[first], coefficients[last] = (0, -1, 1), (-1, 1, 0)
    coefficients /= (back + ahead)[:, None]
    stencil = rows[np.column_stack([before, at, after])]
    order = np.argsort(rows)
    return rows[order], stencil[order], coefficients[order]
