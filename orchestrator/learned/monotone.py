"""A rising C2 cubic spline through the origin, with as few knots as the points need.

Its derivative is a quadratic B-spline. That is positive when its coefficients are, so the fit is a
non-negative least-squares problem, and integrating from 0 makes the spline zero there.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import nnls

from orchestrator.arrays import Floats
from orchestrator.learned.piecewise import Cubics

LEAST_ELASTICITY = 5e-4
"""The least d ln i / d ln v. It keeps the conductance positive and costs 0.1 % of current a decade."""


@dataclass(frozen=True)
class Slopes:
    """Wanted derivatives at the fitted points, and their standard deviations."""

    values: Floats
    sigma: Floats


def rising_spline(
    x: Floats, y: Floats, sigma: Floats, max_knots: int, slopes: Slopes | None = None
) -> tuple[Cubics, bool]:
    """Fit, and halve every piece that misses by more than `sigma` explains, until none does.

    `x` ascends and has 0 inside. The flag tells whether `max_knots` sufficed.
    """
    knots = np.array([x[0], 0.0, x[-1]])
    while True:
        spline = _fit(knots, x, y, sigma, slopes)
        wanted = _splits(knots, x, (spline(x) - y) / sigma)
        if not wanted.size or knots.size >= max_knots:
            return spline, not wanted.size
        knots = np.union1d(knots, wanted[: max_knots - knots.size])


def _fit(knots: Floats, x: Floats, y: Floats, sigma: Floats, slopes: Slopes | None) -> Cubics:
    padded = np.pad(knots, 2, mode="edge")
    count = knots.size + 1
    basis = BSpline(padded, np.eye(count), 2)
    integral = basis.antiderivative()
    rows, wanted = [(integral(x) - integral(0.0)) / sigma[:, None]], [y / sigma]
    if slopes is not None:
        rows.append(basis(x) / slopes.sigma[:, None])
        wanted.append(slopes.values / slopes.sigma)
    # A light price on changes of slope settles the pieces that the points leave open.
    rows.append(np.diff(np.eye(count), axis=0) * np.pad(np.diff(knots), (0, 1), mode="edge")[:, None])
    wanted.append(np.zeros(count - 1))
    design = np.vstack(rows)
    least = LEAST_ELASTICITY / (np.abs(padded[1:-2] + padded[2:-1]) / 2 + 0.1)
    norms = np.linalg.norm(design, axis=0)
    excess, _ = nnls(design / norms, np.concatenate(wanted) - design @ least, maxiter=50 * count)
    return _cubics(knots, BSpline(padded, least + excess / norms, 2))


def _cubics(knots: Floats, slope: BSpline) -> Cubics:
    """The integral of `slope` from 0. Each piece starts at its end nearer 0, so no sign is lost there."""
    origins = np.where(knots[1:] <= 0, knots[1:], knots[:-1])
    integral = slope.antiderivative()
    columns = [
        integral(origins) - integral(0.0),
        slope(origins),
        slope(origins, 1) / 2,
        slope((knots[:-1] + knots[1:]) / 2, 2) / 6,
    ]
    return Cubics(knots, origins, np.column_stack(columns))


def _splits(knots: Floats, x: Floats, residuals: Floats) -> Floats:
    """The middle points of the pieces whose residuals are too large or too one-sided, the worst first."""
    found = []
    for first, last in zip(np.searchsorted(x, knots[:-1]), np.searchsorted(x, knots[1:]), strict=True):
        if last - first < 2:
            continue
        here = residuals[first : last + 1]
        # Both scores are in standard deviations of what noise alone would give.
        spread = (np.mean(here**2) - 1) / np.sqrt(2 / here.size)
        bias = max(abs(part.sum()) / np.sqrt(part.size) for part in np.array_split(here, 3))
        if max(spread, bias) > 2.5:
            found.append((max(spread, bias), x[(first + last) // 2]))
    found.sort(reverse=True)
    # A bad piece drags its neighbours along, so the mildly bad ones wait for the next round.
    return np.array([at for score, at in found if score >= min(found[0][0] / 30, 1e3)])
